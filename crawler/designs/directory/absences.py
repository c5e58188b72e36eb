"""Accounts that the directory lists and a batch of profiles leaves out.

Most have gone. But a service also drops profiles now and then, or answers nothing for a while. So
absences are put in groups, and every tenth of a group is asked for again a little later. If those
come back, so is all the rest. One that comes back also stands for those of its group that were not
asked (Hansen and Hurwitz, 1946), so the estimate is fair wherever the budget ends.

Among junk a batch may well bring nobody. There each carries a *witness*, an account that has come
before, and counts as empty only if that is left out too. A run of empty batches is a group.
So are all other first absences, all second ones,
and so on.
"""

from array import array
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import filterfalse

import numpy as np

from crawler.designs.asking_again import COMING_BACK, EVERY, LEAST_BATCH, MAX_OMISSIONS
from crawler.designs.design import Known
from crawler.state import Saved, Sequences, Stateful
from crawler.survey.columns import Array

SEQUENCES = ("absent", "asked")
"""Rows of (node, group, its omissions so far), and of (such a row's number, its answer)."""
STILL_ABSENT, CAME_BACK, UNCONFIRMED = range(3)
SETTLED = 60
"""Answers. If 5% were to come back, one would have by then, in 19 crawls of 20."""
DELAY = 8
"""Batches."""


@dataclass
class _Group:
    size: int = 0
    asked: int = 0
    returned: int = 0
    waiting: list[int] = field(default_factory=list)
    """The rows that are not to be asked for, so far."""

    @property
    def is_coming_back(self) -> bool:
        return self.returned > COMING_BACK * self.asked

    @property
    def stride(self) -> int:
        """Once many have stayed away, and none has come back, far fewer are asked for."""
        return EVERY if self.returned or self.asked < SETTLED else 5 * EVERY


class Absences(Stateful):
    _due: Saved[deque[list[int]]]
    """Rows, each with the batch from which it may be asked for."""
    asking: Saved[dict[int, int]]
    """The row of each node that is in a batch again."""
    _uncounted: Saved[dict[int, int]]
    """For such a node: how many answers since then have come from a cache."""
    _batches: Saved[int]
    _runs: Saved[int]
    barren: Saved[int]
    """Batches in a row that brought nobody."""
    _in_run: Saved[bool]

    def __init__(self, known: Known, *, has_junk: bool) -> None:
        self._has_junk = has_junk
        self._known, self._rows, self._answers = known, array("i"), array("i")
        self._groups: defaultdict[int, _Group] = defaultdict(_Group)
        self._noted: dict[int, int] = {}
        """The omissions of each absent node, at its last row."""
        self._due = deque()
        self.asking = {}
        self._uncounted = {}
        self._batches = self._runs = 0
        self.barren = 0
        self._in_run = self._has_returns = False

    def _omissions_at(self, row: int) -> int:
        return self._rows[3 * row + 2]

    def is_unanswered(self, node: int) -> bool:
        before = self._omissions_at(self.asking[node]) + self._uncounted.get(node, 0)
        return self._known.omissions(node) == before

    def take_due(self, most: int, *, at_once: bool) -> list[int]:
        """Nodes for a batch."""
        nodes: list[int] = []
        while self._due and len(nodes) < most and (at_once or self._due[0][1] <= self._batches):
            row, _ = self._due.popleft()
            nodes.append(node := self._rows[3 * row])
            self.asking[node] = row
        return nodes

    def note_batch(self, nodes: Sequence[int]) -> list[int]:
        """Of one that was answered. Give the nodes that have come back."""
        omissions, returned = self._known.omissions, []
        absent = [node for node in nodes if omissions(node)]
        self._batches += 1
        is_empty = len(absent) == len(nodes)
        if self._has_junk:
            is_empty = is_empty and any(map(self._known.is_unvouched, absent))
        self.barren = self.barren + 1 if is_empty else 0
        is_barren = is_empty and len(nodes) >= LEAST_BATCH
        if is_barren and not self._in_run:
            self._in_run, self._runs = True, self._runs + 1
        elif not self.barren:
            self._end_run()
        for node in nodes if self.asking else ():
            if node in self.asking and not self.is_unanswered(node):
                self._note_answer(node, self.asking.pop(node))
                returned += [] if omissions(node) else [node]
        for node in filterfalse(self._known.is_unconfirmed, absent):
            is_doubtful = omissions(node) == 1 or is_barren or self._has_returns
            if is_doubtful and self._noted.get(node, 0) < omissions(node) < MAX_OMISSIONS:
                self._add(node, MAX_OMISSIONS + self._runs if is_barren else omissions(node))
        return returned

    def _add(self, node: int, number: int) -> None:
        row, group = len(self._rows) // 3, self._groups[number]
        self._noted[node] = self._known.omissions(node)
        self._rows.extend([node, number, self._noted[node]])
        if number < MAX_OMISSIONS and (group.is_coming_back or group.size % group.stride == 0):
            self._ask([row])
        else:
            group.waiting.append(row)
        group.size += 1

    def _end_run(self) -> None:
        """Only now is there a use in asking."""
        if self._in_run:
            waiting = self._groups[MAX_OMISSIONS + self._runs].waiting
            self._ask(waiting[::EVERY])
            del waiting[::EVERY]
        self._in_run = False

    def _ask(self, rows: Sequence[int]) -> None:
        self._due.extend([row, self._batches + DELAY] for row in rows)

    def _note_answer(self, node: int, row: int) -> None:
        omissions, is_cached = self._known.omissions(node), self._known.is_unconfirmed(node)
        if is_cached and omissions < MAX_OMISSIONS:
            self._uncounted[node] = omissions - self._omissions_at(row)
            self._ask([row])
            return
        self._uncounted.pop(node, None)
        answer = UNCONFIRMED if is_cached else STILL_ABSENT if omissions else CAME_BACK
        self._answers.extend([row, answer])
        group = self._count_answer(row, came_back=answer == CAME_BACK)
        if group.is_coming_back:
            for first in range(EVERY - 1):  # So that they are spread evenly if the budget ends.
                self._ask(group.waiting[first :: EVERY - 1])
            group.waiting = []

    def _count_answer(self, row: int, *, came_back: bool) -> _Group:
        group = self._groups[self._rows[3 * row + 1]]
        group.asked, group.returned = group.asked + 1, group.returned + came_back
        self._has_returns |= came_back
        return group

    def close(self, *, is_census: bool) -> bool:
        """For a census, every absent account is asked for again. False if none is still due."""
        self._end_run()
        for group in self._groups.values() if is_census else ():
            kept = []
            for row in group.waiting:
                if self._has_returns or self._omissions_at(row) == 1:
                    self._ask([row])
                else:
                    kept.append(row)
            group.waiting = kept
        return bool(self._due)

    def sequences(self) -> dict[str, Sequence[int]]:
        return dict(zip(SEQUENCES, (self._rows, self._answers), strict=True))

    def resume(self, sequences: Sequences) -> None:
        rows, answers = sequences["absent"].reshape(-1, 3), sequences["asked"].reshape(-1, 2)
        self._rows.extend(rows.ravel().tolist())
        self._answers.extend(answers.ravel().tolist())
        taken = {*answers[:, 0].tolist(), *self.asking.values(), *(row for row, _ in self._due)}
        for row, (node, number, omissions) in enumerate(rows.tolist()):
            self._noted[node] = omissions
            self._groups[number].size += 1
            if row not in taken:
                self._groups[number].waiting.append(row)
        for row, answer in answers.tolist():
            self._count_answer(row, came_back=answer == CAME_BACK)


def absence_factors(sequences: Mapping[str, Array]) -> tuple[Array, Array]:
    """The nodes that were absent, and what each one's weight is multiplied by.

    That is 0 for one that has not come back, and NaN if nothing tells yet whether it will.
    """
    nodes, groups, _ = sequences["absent"].reshape(-1, 3).T
    rows, answers = sequences["asked"].reshape(-1, 2).T
    sizes = np.bincount(groups)
    asked = np.bincount(groups[rows], minlength=len(sizes))
    absent, places = np.unique(nodes, return_inverse=True)
    factors = np.ones(len(absent))
    np.multiply.at(factors, places, (sizes / asked.clip(1))[groups])
    factors *= np.isin(absent, nodes[rows[answers == CAME_BACK]])
    factors[places[(asked[groups] == 0) & (groups > MAX_OMISSIONS)]] = np.nan
    return absent, factors


def asked_in_an_outage(sequences: Mapping[str, Array]) -> Array:
    nodes, groups, _ = sequences["absent"].reshape(-1, 3).T
    return np.asarray(nodes[groups > MAX_OMISSIONS])


def unconfirmed_absences(sequences: Mapping[str, Array]) -> float:
    """For how many of the accounts drawn those stand about which only a cache answered again."""
    groups = sequences["absent"].reshape(-1, 3)[:, 1]
    rows, answers = sequences["asked"].reshape(-1, 2).T
    sizes = np.bincount(groups)
    stands_for = sizes / np.bincount(groups[rows], minlength=len(sizes)).clip(1)
    return float(stands_for[groups[rows[answers == UNCONFIRMED]]].sum())

"""Feeds that come empty or are not found, though their profiles count records.

Some are right, since a count may take in records that a feed does not show. But a service also
drops feeds now and then, or answers nothing for a while. So every tenth is asked for again, and all
of them if those come back. A run of them suggests an outage. All its feeds are asked for again once
it is over, which a *witness* tells: a feed that had records before.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from crawler.designs.asking_again import COMING_BACK, EVERY, MAX_OMISSIONS
from crawler.designs.needs import UNCONFIRMED
from crawler.phases.feeds.reading import FeedReading

RUN, LONG_RUN = 5, 20
"""Suspects in a row. The first is asked for again, and at the second no further feed is begun."""
WITNESSES = 3


@dataclass
class Suspects:
    """Each is a pair of a node and its next attempt."""

    run: list[list[int]] = field(default_factory=list)
    waiting: list[list[int]] = field(default_factory=list)
    due: list[list[int]] = field(default_factory=list)
    """Those since the last feed with records; those not to be asked for, so far; those that are."""
    alone: int = 0
    asked: int = 0
    returned: int = 0
    """Of those that were in no run."""
    of_runs: int = 0
    """So many of the first that are due were in one."""
    witnesses: list[int] = field(default_factory=list)
    checks: int = 0
    """How often a witness was asked for."""

    def note(self, node: int, reading: FeedReading) -> None:
        """A feed that was read for the first time."""
        if reading.is_suspect and not reading.attempt:
            self.run.append([node, reading.attempt + 1])
        elif reading.has_items:
            self.witnesses = [*self.witnesses[1 - WITNESSES :], node]
            self.end_run()

    def end_run(self) -> None:
        if len(self.run) >= RUN:
            self.due, self.of_runs = [*self.run, *self.due], self.of_runs + len(self.run)
        else:
            for each in self.run:
                is_due = self._are_coming_back or self.alone % EVERY == 0
                (self.due if is_due else self.waiting).append(each)
                self.alone += 1
        self.run = []

    def note_answer(self, reading: FeedReading) -> None:
        """About the first that is due."""
        node, _ = self.due.pop(0)
        if self.of_runs:
            self.of_runs -= 1
        elif reading.failure != UNCONFIRMED:
            self.asked, self.returned = self.asked + 1, self.returned + (not reading.is_suspect)
        is_open = reading.failure == UNCONFIRMED or (reading.is_suspect and self._are_coming_back)
        if is_open and reading.attempt + 1 < MAX_OMISSIONS:
            self.due.append([node, reading.attempt + 1])
        if self._are_coming_back:
            self.ask_all()

    def ask_all(self) -> None:
        self.due, self.waiting = [*self.due, *self.waiting], []

    @property
    def _are_coming_back(self) -> bool:
        return self.returned > COMING_BACK * self.asked

    def unsettled(self) -> Iterator[int]:
        """The nodes whose feeds must be taken as unread, for as long as they are not asked for."""
        due = self.due if self._are_coming_back else self.due[: self.of_runs]
        return (node for node, _ in [*due, *(self.run if len(self.run) >= RUN else ())])

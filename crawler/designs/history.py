"""What a walker remembers of its visits: nothing, a count for each node, or one for each group."""

from collections.abc import Callable, Sequence

from crawler.designs.design import Context
from crawler.designs.groups import GroupCounts, Groups
from crawler.state import Part, Stateful
from storage.counts import ForgetfulCounts


class History:
    """That of a walk which keeps no counts."""

    def __init__(self) -> None:
        self.visits: Callable[[int], float] = lambda node: 0
        self.add: Callable[[int], float] = self.visits
        """Count a visit, at the end of a step, and give the node's new count."""
        self.log_factor: Callable[[int], float] | None = None
        """What the counts of groups add to the logarithm of a node's target."""
        self.note_imputed: Callable[[int, float], None] = lambda node, visits: None
        self.imputed: dict[int, float] = {}
        """Under `--admit proposed`, the counts that this step has guessed for forgotten nodes."""


class NodeHistory(History):
    def __init__(self, context: Context, walker: int) -> None:
        super().__init__()
        self._counts = context.counts(walker)
        self.visits, self.add = self._counts.visits, self._counts.add
        if context.plan.admit == "proposed":
            self.note_imputed, self.add = self.imputed.__setitem__, self._admit_and_add

    def _admit_and_add(self, node: int) -> float:
        assert isinstance(self._counts, ForgetfulCounts)
        for proposed, visits in self.imputed.items():
            self._counts.admit(proposed, visits)
        self.imputed.clear()
        return self._counts.add(node)


class GroupHistory(History, Stateful):
    counts: Part[GroupCounts]

    def __init__(self, context: Context, walker: int, groups: Groups) -> None:
        super().__init__()
        self.counts, self._groups = GroupCounts(context, walker), groups
        self.add, self.log_factor = self._add, self._log_factor

    def _log_factor(self, node: int) -> float:
        return self.counts.log_factor(self._groups.of(node))

    def _add(self, node: int) -> float:
        self.counts.add(self._groups.of(node))
        return 0


class Histories(Stateful):
    """One for each walker. The table of counts is stored by the engine, and the rest from here."""

    _of_groups: Part[list[GroupHistory]]

    def __init__(self, context: Context, degree: Callable[[int], int]) -> None:
        plan, numbers = context.plan, range(len(context.walkers))
        self._of_groups = []
        if plan.counts_by:
            groups = Groups(context, degree)
            self._of_groups = [GroupHistory(context, number, groups) for number in numbers]
            self._all: Sequence[History] = self._of_groups
        elif plan.walk.self_repellent:
            self._all = [NodeHistory(context, number) for number in numbers]
        else:
            self._all = [History() for _ in numbers]

    def __getitem__(self, walker: int) -> History:
        return self._all[walker]

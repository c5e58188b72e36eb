"""Accounts that a walk finds on a list, and that a batch of profiles leaves out.

The graph must not change under a walk, so it hears of an absence only once that is settled. Most
are real. So at first, and then ever more seldom, the absent accounts of a batch are asked for again
at once. If some come back, all later ones are too. Such a request carries a *witness*, an account
that has come before. If that is absent as well, the service is out, and the answer is void.
"""

from dataclasses import dataclass, field

from crawler.designs.asking_again import COMING_BACK, LEAST_BATCH, MAX_OMISSIONS, MAX_OUTAGE

CHECK_GROWTH = 1.5
ENOUGH_ASKED = 20
"""So many answers tell whether it is worth asking once more."""


@dataclass
class Dropouts:
    batches: int = 0
    next_check: float = 1
    """Of the batches that left out an account for the first time."""
    asked: list[int] = field(default_factory=lambda: [0] * MAX_OMISSIONS)
    returned: list[int] = field(default_factory=lambda: [0] * MAX_OMISSIONS)
    """By how often they had been left out."""
    barren: int = 0
    outage: int = 0
    """Accounts that were left out since one came, and requests whose witness was."""

    def is_worth_checking(self) -> bool:
        """Whether the accounts that a batch has left out for the first time are asked for again."""
        self.batches += 1
        if is_due := self.batches >= self.next_check:
            self.next_check *= CHECK_GROWTH
        return is_due or self.barren >= LEAST_BATCH or self._come_back_after(1)

    def note_answer(self, omissions: int, *, came_back: bool) -> bool:
        """About one that was left out so often before. True if it is to be asked for once more."""
        stage = min(omissions, MAX_OMISSIONS - 1)
        self.asked[stage] += 1
        self.returned[stage] += came_back
        if came_back or stage + 1 == MAX_OMISSIONS or not self._come_back_after(stage):
            return False
        return self.asked[stage + 1] < ENOUGH_ASKED or self._come_back_after(stage + 1)

    def _come_back_after(self, omissions: int) -> bool:
        return self.returned[omissions] > COMING_BACK * self.asked[omissions]

    def is_out(self, *, came: bool) -> bool:
        """After a request with a witness: whether the crawl should stop for now."""
        self.outage = 0 if came else self.outage + 1
        return self.outage > 0 and self.outage % MAX_OUTAGE == 0

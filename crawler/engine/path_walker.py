"""A live walker that takes the steps of a named walk, or of a user's own."""

from typing import Any, cast

from crawler.engine.budget import Budget
from crawler.engine.plan import PAIR_PRICE
from crawler.engine.views import UncachedView
from crawler.engine.walker import Walker
from crawler.walks.frontier import is_exhausted
from crawler.walks.view import NOWHERE, View


class PathWalker(Walker):
    def __init__(self, *shared: Any, budget: Budget) -> None:
        super().__init__(*shared)
        self._budget = budget
        self._memory = NOWHERE
        self.spent_on_pairs = 0

    def _move(self, most: int) -> None:
        plan, territory, view = self._plan, self._territory, self.view
        # This is the hot loop, so all that it touches is held in locals.
        step, walks_view, pays_again = plan.walk.step, cast(View, view), plan.pays_again
        unused, neighbors, rank = view.unused, view.neighbors, territory.frontier.rank
        visit = view.visit if self.counts else None
        here, memory, mark, pairs = view.here, self._memory, self._unused, 0
        path: list[int] = []
        last_entry = -territory.idle
        try:
            for _ in range(most):
                mark = unused()
                if pays_again:
                    pairs = view.count_pair()
                node, remembered = step(walks_view, here, memory)
                neighbors(node)  # A walker stands only where the list is bought.
                if pays_again and not self._pay(view.count_pair() - pairs - 1):
                    view.rewind(mark)
                    return
                view.here = here = node
                memory = remembered
                path.append(node)
                if visit:
                    visit(node)
                if rank[node] == NOWHERE:
                    territory.enter(node)
                    last_entry = len(path)
                    if plan.ends_when_exhausted and is_exhausted(territory.frontier):
                        return
        finally:
            self._memory, self._unused, territory.idle = memory, mark, len(path) - last_entry
            self.moves += len(path)
            self.unsaved += path[self._burn_in :]
            self._burn_in = max(self._burn_in - len(path), 0)

    def _pay(self, pairs: int) -> bool:
        """Settle a step under a cost model that keeps nothing."""
        price = PAIR_PRICE * max(1, pairs) if self._plan.cost_model == "paper" else 0
        if not self._budget.reserve(price):
            self.broke = True
            return False
        self._budget.spend(price)
        self.spent_on_pairs += price
        if isinstance(self.view, UncachedView):
            self.view.listed.clear()
            self.view.described.clear()
        return True

    def save(self) -> dict[str, Any]:
        state = super().save() | {
            "place": [self.view.here, self._memory],
            "spent_on_pairs": self.spent_on_pairs,
        }
        if isinstance(self.view, UncachedView):
            state["held"] = [sorted(self.view.listed), sorted(self.view.described)]
        return state

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.view.here, self._memory = state["place"]
        self.spent_on_pairs = state["spent_on_pairs"]
        if isinstance(self.view, UncachedView):
            self.view.listed, self.view.described = map(set, state["held"])

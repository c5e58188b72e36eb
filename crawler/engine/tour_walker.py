"""A live walker of `auto`."""

from dataclasses import asdict
from typing import Any, cast

from crawler.engine.views import RANDOM_BLOCK, OutOfRandoms
from crawler.engine.walker import Walker
from crawler.walks.frontier import is_exhausted
from crawler.walks.tours import Tour, advance, sample_of
from crawler.walks.view import NOWHERE, View
from crawler.walks.warm_up import WarmUp


class TourWalker(Walker):
    def __init__(self, *shared: Any, warm_up: WarmUp) -> None:
        super().__init__(*shared)
        self._warm_up, self._tour = warm_up, Tour()

    def _move(self, most: int) -> None:
        territory, view, tour = self._territory, self.view, self._tour
        frontier = territory.frontier
        goal = self.moves + most
        while self.moves < goal and not self.finished and not is_exhausted(frontier):
            self._unused = view.unused()
            # A move changes the tour as it draws, so it must not run out of numbers half way.
            if self._unused < RANDOM_BLOCK // 4:
                raise OutOfRandoms
            entered = frontier.extent.entered
            node, weight = advance(cast(View, view), frontier, self._warm_up, tour)
            territory.idle = 0 if frontier.extent.entered > entered else territory.idle + 1
            if node == NOWHERE:
                continue
            self.moves += 1
            if self._burn_in and tour.root == NOWHERE:
                self._burn_in -= 1
            else:
                self.unsaved.append(sample_of(tour, node, weight))

    def save(self) -> dict[str, Any]:
        return super().save() | {"tour": asdict(self._tour)}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self._tour = Tour(**state["tour"])

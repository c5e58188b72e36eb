"""The phases that are bought beside the first sample, as one."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from crawler.designs.design import Context, Design
from crawler.designs.needs import Need
from crawler.designs.survey import Survey
from crawler.designs.walker import Walker
from crawler.phases.degrees import DEGREES
from crawler.phases.links import LINKS
from crawler.phases.phase import Phase, Queue
from crawler.questions.question import MEASURED
from crawler.survey.columns import Array
from crawler.survey.crawled import Crawled, Trace

PHASES = [DEGREES, LINKS]
_NO_ROWS = np.zeros(0, np.int32)


def register(phase: Phase) -> None:
    PHASES.append(phase)
    MEASURED.update(phase.attributes)


def survey_of(design: Design, trace: Trace, crawled: Crawled) -> Survey:
    """The design's sample, with the subsamples of every phase."""
    survey = design.survey(trace, crawled)
    for phase in PHASES if survey.considered else ():
        survey = phase.weigh(survey, trace.sequences.get(phase.name, _NO_ROWS), design, crawled)
    return survey


class Buyers:
    def __init__(
        self,
        design: Design,
        context: Context,
        rows: Mapping[str, Array],
        queues: Mapping[str, Queue],
    ) -> None:
        self._design, self._known = design, context.known
        self.queues = {each.name: queues.get(each.name, Queue()) for each in PHASES}
        self._all = {
            each.name: each.buyer(
                design, context, rows.get(each.name, _NO_ROWS), self.queues[each.name]
            )
            for each in PHASES
        }
        self._needed = [each for each in self._all.values() if each.is_needed]
        self.are_needed = bool(self._needed)

    def consider(self, node: int, weight: float) -> None:
        for each in self._needed:
            each.consider(node, weight)

    def catch_up(self, survey: Survey) -> None:
        if not (self._needed and survey.considered):
            return
        sample = survey.considered.sample()
        nodes = sample.units[sample.weights.main > 0].tolist()
        weights = [1.0] * len(nodes)
        if not self._design.has_equal_chances:
            weights = [1 / (sum(self._known.counts_of(node) or ()) or 1) for node in nodes]
        for each in self._needed:
            each.catch_up(nodes, weights)

    def follow_up(self, walker: Walker) -> Need | None:
        return next(filter(None, (each.follow_up(walker) for each in self._needed)), None)

    def in_turn(self, nodes: Iterable[int]) -> list[int]:
        return sorted(nodes, key=lambda node: [each.priority(node) for each in self._needed])

    def read_for_census(self, node: int, *, is_in_turn: bool = False) -> None:
        for each in self._needed:
            each.read_for_census(node, is_in_turn=is_in_turn)

    def sequences(self) -> dict[str, Sequence[int]]:
        return {name: each.rows for name, each in self._all.items()}

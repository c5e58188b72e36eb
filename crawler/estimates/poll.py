"""Putting questions to the samples of a crawl."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property
from math import exp

import numpy as np

from crawler.estimates import doubts, ties
from crawler.estimates.attributes import as_number, fold, is_number_text
from crawler.estimates.breakdown import merging_case, split_into_groups
from crawler.estimates.columns import MISSING, UNBOUGHT, Array, Column, Function, Unanswerable
from crawler.estimates.conditions import dates_of
from crawler.estimates.differences import MAX_COMPARED, differences, product
from crawler.estimates.estimate import Estimate, Finding, doubting, exactly, not_exactly, throughout
from crawler.estimates.group import Group
from crawler.estimates.labels import FEW_LABELS, Labels, LabelWeighting
from crawler.estimates.questions import Question
from crawler.estimates.tally import Tally
from crawler.estimates.weighting import Weighting

SIZE = Question("size", "size")
NO_LABELS = Labels()


class Poll:
    def __init__(self, weighting: Weighting, labels: Labels = NO_LABELS) -> None:
        self.weighting, self.labels, self.exact = weighting, labels, weighting.exact

    @property
    def tally(self) -> Tally:
        return self.weighting.tally

    @property
    def weights(self) -> Array:
        return self.weighting.weights

    def answer(self, question: Question) -> Estimate:
        if not self.weights.any():
            return Estimate(kind=question.kind, reasons=(self.weighting.why_empty,))
        try:
            estimate = Inquiry(self, question).answer()
        except Unanswerable as error:  # One bad question must not cost the others.
            return Estimate(kind=question.kind, reasons=(str(error),))
        if (census := self.weighting.census) and estimate.low is not None:
            known = Poll(census, self.labels).answer(question)
            if known.exact and not estimate.low <= (known.value or 0) <= (estimate.high or 0):
                return doubting(estimate, [doubts.AGAINST_CENSUS])
        return estimate

    def column(self, subject: str | Function, nodes: Array) -> Column:
        if isinstance(subject, str):
            own = self.labels.columns.get(fold(subject))
            return own(nodes) if own else self.weighting.crawled.column(subject, nodes)
        try:
            return self.weighting.crawled.column(subject, nodes)
        except Exception as error:
            raise Unanswerable(f"The function failed: {error!r}. Mend it, and ask again.") from None

    @cached_property
    def size(self) -> Finding:
        weighting = self.weighting.for_question(SIZE)
        if weighting.exact:
            return Finding(exactly(Estimate(kind="size"), weighting.read))
        if (size := weighting.size()) is None:
            return Finding(Estimate(kind="size", reasons=(doubts.NOT_MEASURED,)))
        if (ratio := size.ratio) is None:
            return Finding(Estimate(kind="size", reasons=(doubts.FEW_RETURNS,)))
        known, blocks = weighting.known, len(weighting.tally.blocks)
        estimate = Estimate(kind="size", value=max(ratio.value, known))
        if ratio.error:
            # Size is told by a rate of meetings. An independent draw's spread is as large as that.
            down, up = (exp(min(reach / ratio.value, 20)) for reach in ratio.reaches)
            low, high = max(ratio.value / down, known), max(ratio.value, known) * up
            estimate = replace(estimate, low=low, high=high, ess=(ratio.value / ratio.error) ** 2)
        if ratio.error and size.totals:
            above, below = size.totals
            r_hat = weighting.r_hat(above, below, 2 * above / ratio.value**2)
            estimate, blocks = replace(estimate, r_hat=r_hat), int((above != 0).sum())
        reasons = doubts.about_a_ratio(ratio, blocks, estimate.ess, estimate.r_hat)
        if size.witnesses < doubts.MIN_MEETINGS:
            reasons = [doubts.FEW_RETURNS]
        return Finding(doubting(estimate, [*weighting.doubts, *reasons]), ratio)


class Inquiry:
    """One question. Its arrays cover the nodes of its tally, and then the other ends of edges."""

    def __init__(self, poll: Poll, question: Question) -> None:
        self._poll, self._question = poll, question
        self._drawn = poll.labels.drawn_among(question.attributes)
        self.weighting = self._labelled() if self._drawn else poll.weighting.for_question(question)
        if not self.weighting.weights.any():
            raise Unanswerable(self.weighting.why_empty)
        self._count = len(self.weighting.weights)
        self._edges = self.weighting.edges() if question.kind == "assortativity" else None
        self._others = self._edges.others if self._edges else np.zeros(0, int)
        self._columns: Callable[[str | Function], Column] = cache(self._column)

    def _labelled(self) -> Weighting:
        poll, labels = self._poll, self._poll.labels
        whole = labels.at_draw or poll.weighting
        has_degrees = (whole.degrees[whole.weights > 0] >= 0).all()
        if self._question.needs_lists or (self._question.needs_degrees and not has_degrees):
            raise Unanswerable(
                "Only the accounts drawn have this label, and the question needs their lists or "
                "their neighbours' labels too. Ask without those."
            )
        nodes = whole.tally.nodes
        is_labelled = np.all([poll.column(name, nodes).codes >= 0 for name in self._drawn], axis=0)
        proxy = poll.column(labels.proxy, nodes) if labels.proxy else None
        return LabelWeighting(whole, labels.chances, is_labelled, proxy)

    def _column(self, subject: str | Function) -> Column:
        weighting = self.weighting
        if subject != "degree":
            return self._poll.column(subject, np.append(weighting.tally.nodes, self._others))
        degrees = np.append(weighting.degrees, weighting.crawled.degrees(self._others))
        return Column(degrees, range(int(degrees.max(initial=0)) + 1))

    def answer(self) -> Estimate:
        question = self._question
        members = question.where.holds(self._columns) == 1 if question.where else None
        estimate = self._find(members).estimate
        if question.by:
            weights = np.pad(
                Group(self.weighting, self._own(members)).weights, (0, len(self._others))
            )
            groups = {
                name: (found == 1) if members is None else (found == 1) & members
                for name, found in split_into_groups(
                    question.by, self._columns(question.by.name), weights
                )
            }
            estimate = self._with_groups(estimate, groups, weights)
        return self._noting_unbought(self._advising(estimate) if self._drawn else estimate)

    def _with_groups(self, whole: Estimate, groups: dict[str, Array], weights: Array) -> Estimate:
        if whole.kind == "breakdown":
            raise Unanswerable("A breakdown cannot be divided again. Ask for one value, by groups.")
        found = {name: self._find(members) for name, members in groups.items()}
        largest = sorted(groups, key=lambda name: -(weights @ groups[name]))[:MAX_COMPARED]
        assert self._question.by
        is_text = self._question.by.unit == "value" and self._is_text(self._question.by.name)
        compared = sorted(largest, key=fold if is_text else list(groups).index)
        return replace(
            whole,
            breakdown={name: each.estimate for name, each in found.items()},
            differences=differences({name: found[name] for name in compared}),
        )

    def _own(self, members: Array | None) -> Array | None:
        return None if members is None else members[: self._count]

    def _find(self, members: Array | None) -> Finding:
        question, group = self._question, Group(self.weighting, self._own(members))
        if question.kind in ("size", "count"):
            return self._count_of(members)
        if question.kind == "clustering":
            return self._clustering(group)
        if question.is_of_links:
            return self._of_links(members)
        if question.kind == "quantile":
            return self._quantile(group)
        if question.subject and (question.is_categorical or self._is_text(question.subject)):
            return group.breakdown(self._columns(question.subject))
        is_share = not question.subject or (
            question.subject != "degree" and set(self._columns(question.subject).levels) <= {0, 1}
        )
        return group.mean(self.values, is_share=is_share)

    def _is_text(self, subject: str | Function) -> bool:
        levels = () if subject == "degree" else self._columns(subject).levels
        return any(isinstance(each, str) and each and not is_number_text(each) for each in levels)

    @cached_property
    def values(self) -> Array:
        """What each node adds to a mean or a share, or NaN."""
        question = self._question
        if question.condition:
            return question.condition.holds(self._columns)
        if question.is_mean_degree:
            return self.weighting.degree_values()
        assert question.subject
        return self._columns(question.subject).numbers(as_number)

    def _quantile(self, group: Group) -> Finding:
        subject, level = self._question.subject or "", self._question.level
        if not self._is_text(subject):
            return group.quantile(self.values, level)
        if np.isnan(self._dates).all():
            if np.isnan(self.values).all():
                raise Unanswerable(doubts.NO_QUANTILES)
            return group.quantile(self.values, level)
        estimate, ratio = group.quantile(self._dates, level)
        return Finding(replace(estimate, unit="date"), ratio)

    @cached_property
    def _dates(self) -> Array:
        subject = self._question.subject or ""
        return dates_of(str(subject), self._columns(subject))

    def _count_of(self, members: Array | None) -> Finding:
        if self._question.condition:
            members = (self.values == 1) if members is None else members & (self.values == 1)
        if members is None:
            return self._poll.size
        if self.weighting.exact:
            count = np.count_nonzero(self.weighting.weights * members)
            return Finding(exactly(Estimate(kind="count"), int(count)))
        return product(self._poll.size, Group(self.weighting).mean(members * 1.0, is_share=True))

    @cached_property
    def _local_clustering(self) -> tuple[Array, Array]:
        if (measured := self.weighting.clustering()) is None:
            raise Unanswerable(doubts.NOT_MEASURED)
        return measured

    def _clustering(self, group: Group) -> Finding:
        estimate, ratio = group.mean(self._local_clustering[0])
        if estimate.low is not None and estimate.high is not None:
            estimate = replace(estimate, low=max(estimate.low, 0.0), high=min(estimate.high, 1.0))
        return Finding(replace(estimate, kind="clustering"), ratio)

    def _of_links(self, members: Array | None) -> Finding:
        question = self._question
        if question.kind == "reciprocity":
            if not self.weighting.crawled.offer.directed:
                raise Unanswerable(doubts.UNDIRECTED)
            follows = self.weighting.follows().clip(0)
            return ties.reciprocity(
                self.weighting, follows if members is None else follows * members[:, None]
            )
        if self._edges is None:
            raise Unanswerable(doubts.NOT_MEASURED)
        values, subject = self.values, question.subject
        if is_categorical := bool(subject and (question.is_categorical or self._is_text(subject))):
            codes = merging_case(self._columns(subject or "")).codes
            values = np.where(codes > max(UNBOUGHT, MISSING), codes, np.nan)
        values = values if members is None else np.where(members, values, np.nan)
        return ties.assortativity(
            self.weighting, self._edges, values, is_categorical=is_categorical
        )

    def _noting_unbought(self, estimate: Estimate) -> Estimate:
        question, weights = self._question, self.weighting.weights
        unbought = np.zeros(self._count + len(self._others), bool)
        for subject in question.subjects:
            unbought |= self._columns(subject).codes == UNBOUGHT
        if question.kind == "clustering":
            unbought |= self._local_clustering[1]
        elif question.kind == "reciprocity":
            unbought |= self.weighting.follows()[:, 0] == UNBOUGHT
        elif self._edges:
            weights = weights[self._edges.places] * self._edges.weights
            unbought = unbought[self._edges.places] | unbought[self._count :]
        share = float(weights @ unbought / (weights.sum() or 1))
        if self.weighting.exact and share > 0:
            estimate = not_exactly(estimate)
        elif share <= doubts.MAX_UNBOUGHT:
            return estimate
        return doubting(estimate, [doubts.unbought(share)])

    def _advising(self, estimate: Estimate) -> Estimate:
        """Where only labels are lacking, a larger budget would not help."""

        def advise(each: Estimate) -> Estimate:
            reasons = (
                FEW_LABELS if doubts.RAISE in reason and reason not in others else reason
                for reason in each.reasons
            )
            return replace(each, reasons=tuple(dict.fromkeys(reasons)))

        others = [*self.weighting.doubts, doubts.FEW_RETURNS]
        return throughout(estimate, advise)

"""A poll against earlier ones: each answer's change, and what a reader must know of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from adapters.errors import InputError
from adapters.values.dialect import Dialect
from crawler import doubts
from crawler.doubts import Doubt
from crawler.engine.stored.crawl import StoredCrawl
from crawler.engine.stored.poll import StoredPoll, open_polls
from crawler.estimates.estimate import Estimate, doubting, throughout
from crawler.phases.labels import NO_LABELS, Labels
from crawler.polls.changes import APART, Panel, change_of
from crawler.polls.poll import Poll
from crawler.questions.attributes import is_among
from crawler.questions.fields import fields_needed, lacking_from
from crawler.questions.question import Question
from crawler.report import populations
from crawler.report.labels.joining import LabelSet
from crawler.report.summary import Wave, period_of
from crawler.report.words.caveats import Caveat, CaveatKind, unreliable
from crawler.report.words.reasons import with_reasons
from crawler.report.words.wording import some_of

MAX_UNSHARED = 0.01
"""If more of a sample is left out of a comparison, a note says so."""


@dataclass(frozen=True)
class _Comparison:
    wave: Wave
    ended: float
    earlier: Mapping[str, Estimate]
    """Each with its change since."""
    switched: Mapping[str, Mapping[str, Estimate]]
    caveats: Sequence[Caveat]


def compared(
    estimates: Mapping[str, Estimate],
    questions: Sequence[Question],
    new: StoredPoll,
    paths: Sequence[Path],
    labels: Labels,
    old_labels: Any,
    dialect: Dialect,
) -> tuple[dict[str, Estimate], list[Wave], list[Caveat]]:
    """An answer's own `change` is that since the latest of the earlier polls."""
    seen, found = {each.database.path.resolve() for each in new.files}, []
    for path in paths:
        if path.resolve() in seen:
            raise InputError(f"{path} is given twice. Compare it with another poll.")
        seen.add(path.resolve())
        with open_polls([path], dialect) as old:
            found.append(_Pair(new, old, path, labels, old_labels, questions).compare(estimates))
    found.sort(key=lambda each: each.ended)
    answers = {}
    for name, estimate in estimates.items():
        earlier = tuple(each.earlier[name] for each in found)
        switched = found[-1].switched.get(name, {})
        answers[name] = replace(
            _with_change(estimate, earlier[-1].change), earlier=earlier, switched=switched
        )
    return answers, [each.wave for each in found], [c for each in found for c in each.caveats]


def _with_change(estimate: Estimate, change: Estimate | None) -> Estimate:
    changes = change.breakdown if change else {}
    parts = {name: _with_change(p, changes.get(name)) for name, p in estimate.breakdown.items()}
    return replace(estimate, change=change, breakdown=parts)


class _Pair:
    def __init__(
        self,
        new: StoredPoll,
        old: StoredPoll,
        path: Path,
        labels: Labels,
        old_labels: Any,
        questions: Sequence[Question],
    ) -> None:
        self._new, self._old, self._path, self._questions = new, old, path, questions
        self._labels = labels, self._labels_of_old(old_labels, labels.proxy)
        self._old_poll = old.poll.with_labels(self._labels[1])
        self._crawls = list(populations.counterparts(new, old))
        self._doubts = self._doubts_about_both()
        self._matched = None if self._doubts else self._matched_polls()
        self._panel = self._matched and Panel(*self._matched)
        pools = [each for each in (new, old) if each.is_pool]
        self._missing = sorted({m.name for p in pools for m in p.members if m.is_missing})
        """The servers that either wave lacks. A change is that of the others."""
        self._shared = [
            each.without(self._missing).poll.with_labels(own)
            for each, own in zip(pools, self._labels, strict=False)
            if self._missing
        ]

    def _labels_of_old(self, sources: Any, proxy: str | None) -> Labels:
        if sources is None:
            return NO_LABELS
        added = LabelSet(self._old, sources)
        asked = [name for each in self._questions for name in each.attributes]
        known = [*added.names, *self._old.attribute_names()]
        wanted = list(fields_needed(self._questions)) if added.unit else asked
        return added.labels(wanted, proxy if proxy and is_among(proxy, known) else None)

    def _doubts_about_both(self) -> list[Doubt]:
        for pair in self._crawls:
            populations.refuse_other_frame(*pair)
        differences = populations.differences_between(self._new, self._old)
        found = list(map(doubts.OTHER_POPULATION.about, differences))
        if any(_has_reused(new, old) or _has_reused(old, new) for new, old in self._crawls):
            found.append(doubts.SAME_ANSWERS)
        return found

    def _matched_polls(self) -> tuple[Poll, Poll] | None:
        """The two, each cut to the draws that both have made."""
        if self._new.is_pool or self._old.is_pool:
            return None
        ((new, old),) = self._crawls
        if not (new.poll.exact and old.poll.exact):
            if not (new.panel and old.panel and new.design.shared_part(new.panel, old.panel)):
                return None
            new, old = new.shared_with(old), old.shared_with(new)
        return new.poll.with_labels(self._labels[0]), old.poll.with_labels(self._labels[1])

    def compare(self, estimates: Mapping[str, Estimate]) -> _Comparison:
        earlier, switched, panel = {}, {}, self._panel
        for question in self._questions:
            before = self._earlier_answer(question)
            change = self._change(question, estimates[question.text], before)
            earlier[question.text] = with_reasons(replace(before, change=change))
            if panel and self._is_matched(question):
                counts = panel.switched(question)
                switched[question.text] = {way: with_reasons(n) for way, n in counts.items()}
        wave = Wave(
            database=str(self._path),
            period=period_of(self._old.periods),
            shared=panel.overlap.accounts if panel else 0,
            came=with_reasons(panel.came) if panel else None,
            went=with_reasons(panel.went) if panel else None,
        )
        return _Comparison(
            wave, _end_of(self._old), earlier, switched, self._caveats(wave, earlier)
        )

    def _earlier_answer(self, question: Question) -> Estimate:
        if lacking := self._lacking(question):
            return Estimate(kind=question.kind, doubts=(doubts.NOT_ASKED_EARLIER.about(lacking),))
        return self._old_poll.answer(question)

    def _lacking(self, question: Question) -> str | None:
        """A name that the question needs, and that the earlier poll has not."""
        labels, old_labels = self._labels
        names = fields_needed([question]) if labels.feeds else question.attributes
        lacking = [n for n in names if is_among(n, labels.names) > is_among(n, old_labels.names)]
        if (kept := self._old.settings.kept_fields) is not None:
            lacking += [n for n in lacking_from(kept, [question]) if n not in old_labels.columns]
        return next(iter(lacking), None)

    def _is_matched(self, question: Question) -> bool:
        """Accounts are drawn for labels apart in each wave."""
        names = [*question.attributes, *fields_needed([question])]
        drawn = (
            each.drawn_among(each.names if question.function else names) for each in self._labels
        )
        return not (any(drawn) or self._lacking(question))

    def _change(self, question: Question, now: Estimate, before: Estimate) -> Estimate:
        if self._lacking(question):
            return Estimate(kind=now.kind, doubts=before.doubts)
        overlap, found = APART, list(self._doubts)
        if self._matched and self._panel and self._is_matched(question):
            now, before = (each.answer(question) for each in self._matched)
            overlap = self._panel.overlap
        elif len(self._shared) == 2:
            now, before = (each.answer(question) for each in self._shared)
        settings = self._new.settings, self._old.settings
        if question.is_of_records and not populations.have_like_windows(*settings):
            found.append(doubts.OTHER_WINDOW)
        change = doubting(change_of(now, before, overlap), found)
        return throughout(change, lambda each: replace(each, exact=each.exact and each.reliable))

    def _caveats(self, wave: Wave, earlier: Mapping[str, Estimate]) -> list[Caveat]:
        changes = {f"the change of {n}": each.change for n, each in earlier.items() if each.change}
        found = [Caveat(text, CaveatKind.OF_THE_RUN) for text in unreliable(changes)]
        cautions = (each for pair in self._crawls for each in populations.cautions_about(*pair))
        found += [
            Caveat(f"{wave.name} {caution}. It is compared as a poll of the same population.")
            for caution in dict.fromkeys(cautions)
        ]
        if len(self._shared) == 2:
            text = f"The changes since {wave.name} are those of the servers that both waves have."
            found.append(Caveat(f"{text} They leave out {some_of(self._missing, 80)}."))
        if _end_of(self._old) > _end_of(self._new):
            found.append(Caveat(f"{wave.name} is the later poll, so its changes run backwards."))
        wholes = (each.poll.survey.population.read for each in (self._new, self._old))
        parts = (each.survey.population.read for each in self._matched or ())
        if any(a < (1 - MAX_UNSHARED) * b for a, b in zip(parts, wholes, strict=False)):
            text = (
                f"The changes since {wave.name} come from the draws that both polls made. That is "
                "more precise than the difference of their answers, and may differ from it."
            )
            found.append(Caveat(text, CaveatKind.ROUTINE))
        return found


def _end_of(stored: StoredPoll) -> float:
    return max((each.ended for each in stored.periods), default=0.0)


def _has_reused(one: StoredCrawl, other: StoredCrawl) -> bool:
    """Whether it began with answers that the other has too."""
    reused = {each.began for each in one.periods if each.is_reused}
    return not reused.isdisjoint(each.began for each in other.periods)

"""The questions and the labels that a user brings to stored polls, and the tables that answer."""

from collections.abc import Iterable, Sequence
from typing import Any

from adapters.errors import InputError
from adapters.values.forms import fold
from crawler.engine.run.start import refuse_withheld
from crawler.engine.stored.poll import StoredPoll
from crawler.engine.window import check_fields, refuse_other_records
from crawler.phases.labels import NO_LABELS, Labels
from crawler.questions.attributes import check_attributes, is_among
from crawler.questions.fields import fields_needed
from crawler.questions.grammar import parse_questions
from crawler.questions.misreading import refuse_syntax
from crawler.questions.question import Asked, Question
from crawler.report.export import tables
from crawler.report.export.feed_tables import FeedTable
from crawler.report.labels.joining import LabelSet
from crawler.report.populations import refuse_misfits


def table_of(
    stored: StoredPoll,
    name: str,
    replicates: bool | None,
    estimate: str | None,
    labels: Any,
    proxy: str | None,
    held: Labels = NO_LABELS,
) -> tables.SampleTable:
    """With labels and no question, it is the subsample of the first. `held` are earlier labels."""
    questions, joined, _ = questions_and_labels(stored, estimate, labels, proxy, held)
    poll = stored.poll.with_labels(joined)
    question, records = questions[0] if questions else None, stored.offer.records
    if records and name == records.name:
        if question and not question.unit:
            raise InputError(f"{question.text!r} is about accounts. Leave out --table {name}.")
        question, name = question or Question(f"{name}: all", "mean", unit=name), "samples"
    if question and question.is_of_records:
        return FeedTable(stored, poll, name, question=question, replicates=replicates)
    return tables.SampleTable(stored, poll, name, question, replicates)


def questions_and_labels(
    stored: StoredPoll,
    estimates: Asked | None,
    labels: Any,
    proxy: str | None,
    held: Labels = NO_LABELS,
) -> tuple[list[Question], Labels, list[str]]:
    """Without `estimates`, each label is a question. The last are notes on the labels."""
    refuse_misfits(stored)
    if proxy and labels is None:
        raise InputError("--proxy helps to estimate labels. Pass those as --labels.")
    added = None if labels is None else LabelSet(stored, labels)
    names = added.names if added else held.names
    if added and not estimates:
        unit = f"{added.unit}: " if added.unit else ""
        estimates = {unit + name: f'{unit}"{name}"' for name in names if name != proxy}
        for a, b in added.coders():
            estimates |= {f"{unit}agreement({a}, {b})": f'{unit}agreement("{a}", "{b}")'}
    questions = stored.settled(parse_questions(estimates), names) if estimates else []
    refuse_syntax(questions)
    records = stored.offer.records
    refuse_other_records(questions, records, [*(stored.declared_names or ()), *names])
    if records:
        for each in stored.crawls:
            check_fields(questions, records, each.settings.kept_fields, names)
    if wanted := [name for question in questions for name in question.attributes]:
        check_attributes(wanted, [*stored.attribute_names(), *names])
        for each in stored.crawls:
            refuse_withheld((n for n in wanted if not is_among(n, names)), each.settings.withheld)
    if not added:
        return questions, held, []
    if added.unit:
        wanted = list(fields_needed(questions))
    if any(question.function for question in questions):
        wanted += names
    return questions, added.labels(wanted, proxy), added.notes


def without_labels(questions: Sequence[Question], labels: Labels) -> list[Question]:
    def names(question: Question) -> Iterable[str]:
        return fields_needed([question]) if labels.feeds else map(fold, question.attributes)

    return [each for each in questions if labels.columns.keys().isdisjoint(names(each))]

"""Sharing a poll's answers, and working them out again from the shared file.

Values and intervals are computed anew. Verdicts are kept as they were, since they also rest on
links and times that the file must not hold.
"""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from adapters.errors import InputError
from crawler.doubts import Doubt, Unanswerable
from crawler.estimates.estimate import Estimate, GroupTest, not_exactly
from crawler.polls.poll import Poll
from crawler.polls.pool import of_sources
from crawler.questions.question import Question
from crawler.report.sharing.archive import read_archive, write_archive
from crawler.report.sharing.evidence import evidence_for
from crawler.report.summary import Cost, Summary
from crawler.report.words.caveats import unreliable
from crawler.report.words.wording import listed

_PUBLIC = (
    *("status", "walker", "design", "walkers", "steps", "period", "records", "read", "seen"),
    *("unreadable", "largest", "behind_hubs", "is_walk", "seconds", "simulated_seconds"),
)
_NO_ANSWER = "The poll could not answer this."
COARSENED = (
    "Amounts were rounded to two digits and times to their month before they were shared, so the "
    "answers may differ a little from those of the poll."
)


def write_shared(
    path: Path,
    result: Summary,
    poll: Poll,
    questions: Sequence[Question],
    methods: str,
    *,
    coarsen: bool,
) -> list[str]:
    """Give the notes that whoever shares it should read."""
    secret, answers, telling = secrets.randbits(64), {}, set[str]()
    for question in questions:
        if question.function:
            raise InputError(f"{question.text!r} is a function, which no file holds. Leave it out.")
        estimate, rows = result.estimates[question.text], {}
        parts = poll.parts_for(question)
        asked = replace(question, by=None) if parts else question
        for name, each in {"": poll, **parts}.items():
            try:
                rows[name] = evidence_for(each, asked, secret, coarsen=coarsen)
            except Unanswerable:
                continue
            telling.update(rows[name].telling())
        answers[question.text] = {"rows": rows, "verdict": _verdict_of(estimate)}
    facts = {name: getattr(result, name) for name in _PUBLIC} | {"cost": vars(result.cost)}
    write_archive(
        path, {"facts": facts, "methods": methods, "is_coarse": coarsen, "answers": answers}
    )
    if not telling:
        return []
    return [
        f"The exact values of {listed(sorted(telling))} can single out an account. To round them, "
        "share again with --coarsen."
    ]


def _verdict_of(estimate: Estimate) -> dict[str, Any]:
    """The reasons for a question without an answer may quote a value."""
    has_answer = estimate.value is not None or estimate.breakdown
    return {
        "codes": estimate.codes,
        "reasons": estimate.reasons if has_answer else [_NO_ANSWER] * len(estimate.codes),
        "spread": "none" if estimate.se is None else "some" if estimate.se else "fixed",
        "exact": estimate.exact,
        "r_hat": estimate.r_hat,
        "period": estimate.period,
        "test": estimate.test,
        "breakdown": {name: _verdict_of(each) for name, each in estimate.breakdown.items()},
        "differences": {name: _verdict_of(each) for name, each in estimate.differences.items()},
    }


def read_shared(path: Path) -> tuple[dict[str, Any], str]:
    """The fields of a `Summary`, and the methods paragraph."""
    contents = read_archive(path)
    estimates = {name: _answer(**each) for name, each in contents["answers"].items()}
    fields = dict.fromkeys(Summary.__dataclass_fields__) | contents["facts"]
    return fields | {
        "source": path.name,
        "cost": Cost(**fields["cost"]),
        "estimates": estimates,
        "warnings": unreliable(estimates) + [COARSENED] * contents["is_coarse"],
        "population": contents["methods"].partition(". ")[0] + ".",
        **dict.fromkeys(["skipped", "hubs", "sources", "against"], ()),
    }, contents["methods"]


def _answer(rows: Mapping[str, Any], verdict: Mapping[str, Any]) -> Estimate:
    found = {}
    for name, each in rows.items():
        try:
            found[name] = each.answer()
        except Unanswerable:
            found[name] = Estimate(kind=each.question.kind)
    whole = found.pop("", Estimate())
    return _judged(of_sources(whole, found) if found else whole, verdict)


def _judged(estimate: Estimate, verdict: Mapping[str, Any] | None) -> Estimate:
    """A part that only the coarser values have has no verdict."""
    if verdict is None:
        return replace(estimate, reliable=False, exact=False)
    parts: dict[str, Any] = {
        kind: {
            n: _judged(part, verdict[kind].get(n)) for n, part in getattr(estimate, kind).items()
        }
        for kind in ("breakdown", "differences")
    }
    if verdict["spread"] == "none":
        estimate = not_exactly(estimate)
    elif verdict["spread"] == "fixed" and estimate.low is None:
        estimate = replace(estimate, low=estimate.value, high=estimate.value, se=0.0)
    test = verdict["test"] and GroupTest(*verdict["test"])
    return replace(
        estimate,
        doubts=tuple(map(Doubt, verdict["codes"])),
        reasons=tuple(verdict["reasons"]),
        reliable=not verdict["codes"],
        test=test and test._replace(df=(test.df[0], test.df[1])),
        **{name: verdict[name] for name in ("exact", "r_hat", "period")},
        **parts,
    )

"""A comparison or a validation as rows of text, for the terminal and the pages alike."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from crawler.report.words.wording import number, plain, with_error

if TYPE_CHECKING:
    from crawler.lab.comparison import Comparison, Needed
    from crawler.lab.scores import Score
    from crawler.lab.validation import Validation


class TextTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def comparison_tables(comparison: "Comparison") -> Iterator[TextTable]:
    header = ["Walk", comparison.unit.title(), "TVD", "NRMSE", "Bias", "Coverage", "Width ratio"]
    header += ["Interval score", "Misleading", "Reliable runs", "Missed when reliable"]
    scores = [_flattened(cell.estimates) for cell in comparison.results]
    for name in (name for name in scores[0] if all(name in each for each in scores)):
        rows = []
        for cell, score in zip(comparison.results, (each[name] for each in scores), strict=True):
            rows.append(
                [
                    cell.label,
                    f"{cell.amount:,}",
                    with_error(cell.tvd, cell.tvd_se),
                    with_error(score.nrmse, score.nrmse_se),
                    with_error(score.bias, score.bias_se),
                    with_error(score.coverage, score.coverage_se, 2),
                    with_error(score.width_ratio, score.width_ratio_se, 2),
                    with_error(score.interval_score, score.interval_score_se),
                    with_error(score.misleading, score.misleading_se, 2),
                    f"{score.reliable_runs:,}",
                    with_error(score.missed_when_reliable, score.missed_when_reliable_se, 2),
                ]
            )
        truths = [number(each[name].truth) for each in scores]
        if len(set(truths)) == 1:
            yield TextTable(f"{plain(name)} (truth {truths[0]})", header, rows)
        else:
            rows = [[*row, truth] for row, truth in zip(rows, truths, strict=True)]
            title = f"{plain(name)} (each against the accounts that it covers)"
            yield TextTable(title, [*header, "Truth"], rows)
    rows = [
        [
            need.label,
            plain(need.estimate),
            "not reached" if need.amount is None else f"{need.amount:,}",
            _note_on(need),
        ]
        for need in comparison.needed
    ]
    title = f"{comparison.unit.title()} needed for an NRMSE of {comparison.error:g}"
    yield TextTable(title, ["Walk", "Estimate", comparison.unit.title(), "Note"], rows)


def _note_on(need: "Needed") -> str:
    if need.amount is None:
        return "bias is in the way"
    return "extrapolated" if need.extrapolated else ""


def comparison_rows(comparison: "Comparison") -> Iterator[dict[str, Any]]:
    """One flat row for each setting and estimate."""
    for cell in comparison.results:
        setting = {name: value for name, value in vars(cell).items() if name != "estimates"}
        for name, score in _flattened(cell.estimates).items():
            figures = {key: v for key, v in vars(score).items() if not isinstance(v, dict)}
            yield {**setting, "estimate": name, **figures}


def _flattened(scores: Mapping[str, "Score"]) -> dict[str, "Score"]:
    """With each group and difference under a name of its own."""
    flat: dict[str, Score] = {}
    for name, score in scores.items():
        parts = score.breakdown | score.differences
        flat |= {name: score} | {f"{name}: {part}": each for part, each in parts.items()}
    return flat


def validation_tables(validation: "Validation") -> Iterator[TextTable]:
    header = [
        "Walk",
        "Alpha",
        "Budget",
        "Per step",
        "Predicted",
        "Measured",
        "Normality p",
        "Verdict",
    ]
    for name in dict.fromkeys(check.estimate for check in validation.results):
        rows = [
            [
                check.walker if check.basis == "exact kernel" else f"{check.walker}*",
                f"{check.alpha:g}",
                f"{check.budget:,}",
                number(check.variance, 5),
                number(check.predicted),
                f"{number(check.measured)} ± {number(check.measured_se, 2)}",
                f"{check.normality_p:.3f}",
                check.verdict,
            ]
            for check in validation.results
            if check.estimate == name
        ]
        title = f"{plain(name)}: budget times mean squared error"
        if any(row[0].endswith("*") for row in rows):
            title += " (* predicted from the base's measured variance)"
        yield TextTable(title, header, rows)
    if validation.bounds:
        rows = [
            [
                plain(bound.estimate),
                f"{bound.alpha:g}",
                *(number(value, 3) for value in (bound.limit, bound.predicted, bound.measured)),
                bound.verdict,
            ]
            for bound in validation.bounds
        ]
        header = ["Estimate", "Alpha", "Bound", "Predicted", "Measured", "Verdict"]
        yield TextTable("hdt-mh over srrw, against the bound 2 / E[d + 1]", header, rows)


def study_line(study: "Comparison | Validation") -> str:
    return (
        f"{plain(study.graph)}: {study.nodes:,} nodes, {study.runs:,} runs, "
        f"{study.cost_model} cost, seed {study.seed}. ± is one Monte Carlo standard error."
    )

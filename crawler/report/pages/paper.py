"""The answers as a table for a paper. Whatever a service wrote stays text."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from adapters.values.dates import write_date
from crawler.checks import choose
from crawler.estimates.estimate import Estimate
from crawler.report.files import check_output, write_text
from crawler.report.spreadsheet import save_csv
from crawler.report.words.caveats import unreliable
from crawler.report.words.wording import line_of, lines_of_tests, plain, verdict_of

TABLES, FIGURES = (".csv", ".md", ".tex"), (".png", ".svg", ".pdf")
_HEADER = ("Question", "Group", "Estimate", "95% interval", "Verdict")
_TEX = {sign: f"\\{sign}" for sign in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    **{sign: f"{{{sign}}}" for sign in "[]*-`'"},
}
_TEX_ACCENTS = "\u0300\u0301\u0302\u0303\u0308"
_TEX_FRAME = r"""%% Compile this file by itself, or \input it into a document.
\expandafter\ifx\csname @twoclasseserror\endcsname\documentclass\def\graphpollend{}\else
\documentclass{article}\usepackage[margin=2cm]{geometry}\usepackage{longtable}
\begin{document}\def\graphpollend{\end{document}}\fi
%% pdfTeX shows the number of a letter that it lacks. XeTeX and LuaTeX show the letter.
\providecommand\graphpollchar[2]{\ifdefined\Umathcode#2\else[U+#1]\fi}
\ifdefined\longtable\def\graphpolltable{longtable}\else\def\graphpolltable{tabular}\fi
\begin{\graphpolltable}{p{.25\linewidth}p{.17\linewidth}rrl}
\hline
%s \\
\hline
%s
\hline
\end{\graphpolltable}

%s
\graphpollend
"""


def check_answers_path(path: Path) -> None:
    choose("--output format", path.suffix.lower(), (*TABLES, *FIGURES))
    check_output(path)


def save_answers(estimates: Mapping[str, Estimate], path: Path) -> None:
    check_answers_path(path)
    form = path.suffix.lower()
    if form in FIGURES:
        from crawler.report.pages.answer_plots import answers_figure
        from crawler.report.pages.plots import save

        save(answers_figure(estimates), path, dpi=300)
    elif form == ".csv":
        rows = [_fields(*each) for each in _answers(estimates)]
        save_csv(list(rows[0]), rows, path)
    else:
        notes = [*lines_of_tests(estimates), *unreliable(estimates)]
        write_text(path, (_markdown if form == ".md" else _latex)(_table(estimates), notes))


def _answers(estimates: Mapping[str, Estimate]) -> Iterator[tuple[str, str, str, Estimate]]:
    """Each with its question, its group, and what it is."""
    for name, estimate in estimates.items():
        is_heading = estimate.value is None and estimate.breakdown
        for group, each in [*([] if is_heading else [("", estimate)]), *estimate.breakdown.items()]:
            yield name, group, "estimate", each
            if each.change:
                yield name, group, "change", each.change
        if not estimate.period:
            yield from ((name, pair, "difference", d) for pair, d in estimate.differences.items())


def _fields(question: str, group: str, what: str, estimate: Estimate) -> dict[str, Any]:
    figures: dict[str, Any] = {name: getattr(estimate, name) for name in ("value", "low", "high")}
    if estimate.unit == "date":
        figures = {name: None if at is None else write_date(at) for name, at in figures.items()}
    return {"question": question, "group": group, "what": what, **figures, "se": estimate.se} | {
        "verdict": verdict_of(estimate),
        "reasons": " ".join(estimate.reasons),
        "p_value": estimate.test.p_value if estimate.test else None,
    }


def _table(estimates: Mapping[str, Estimate]) -> list[list[str]]:
    """A question is named in its first row."""
    rows = [_cells(*each) for each in _answers(estimates)]
    return rows[:1] + [[row[0] * (row[0] != above[0]), *row[1:]] for above, row in pairwise(rows)]


def _cells(question: str, group: str, what: str, estimate: Estimate) -> list[str]:
    line = line_of("", estimate, "%" if what == "estimate" else " points")
    group = f"{group} change".strip() if what == "change" else group
    return [question, group, line.value, line.interval, line.verdict]


def _markdown(rows: list[list[str]], notes: list[str]) -> str:
    def text(cell: str) -> str:
        escaped = re.sub(r"([\\`*_\[\]|~$#!@:])", r"\\\1", plain(cell))
        return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    lines = [f"| {' | '.join(map(text, row))} |" for row in [_HEADER, *rows]]
    lines.insert(1, "|---|---|--:|--:|---|")
    return "\n".join(lines) + "\n" + "".join(f"\n{text(each)}\n" for each in notes)


def _latex(rows: list[list[str]], notes: list[str]) -> str:
    def line(cells: Sequence[str]) -> str:
        question, group, *figures = map(_tex, cells)
        return " & ".join([rf"\raggedright {question}", rf"\raggedright {group}", *figures])

    header, *body = map(line, [_HEADER, *rows])
    remarks = "\n\n".join(f"\\noindent{{\\footnotesize {_tex(each)}\\par}}" for each in notes)
    return _TEX_FRAME % (header, "\n".join(f"{each} \\\\" for each in body), remarks)


def _tex(text: str) -> str:
    def sign(letter: str) -> str:
        parts = unicodedata.normalize("NFD", letter)
        base, marks = parts[0], parts[1:]
        is_western = letter < "\u0100" and base.isalpha() and set(marks) <= set(_TEX_ACCENTS)
        if letter.isascii() or (base.isascii() and is_western) or letter in "ßçÇåÅøØæÆ":
            return _TEX.get(letter, letter)
        return f"\\graphpollchar{{{ord(letter):04X}}}{{{letter}}}"

    return "".join(map(sign, plain(text)))

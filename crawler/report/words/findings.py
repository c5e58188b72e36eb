"""What `graphpoll check` found, as plain values and as lines."""

import json
from collections.abc import Iterator
from typing import Any

from adapters.values.dates import read_date
from crawler.engine.run.source_check import Findings
from crawler.questions.attributes import is_number_text
from crawler.report.words.wording import plain


def describe_findings(findings: Findings) -> dict[str, Any]:
    return {
        "status": "failed" if findings.problems else "passed",
        "requests": [
            {
                "request": each.request,
                "outcome": each.outcome,
                "found": {key: _summary(values) for key, values in each.found.items()},
            }
            for each in findings.exchanges
        ],
        "profiles": findings.profiles,
        "attributes": {
            name: {"types": sorted(set(map(_type, values))), "present": len(values)}
            for name, values in findings.attributes.items()
        },
        "links_checked": findings.links_checked,
        "links_at_both_ends": findings.links_at_both_ends,
        "problems": list(dict.fromkeys(findings.problems)),
        "warnings": list(dict.fromkeys(findings.hints)),
    }


def _summary(values: list[Any]) -> str:
    found = [value for value in values if value is not None]
    if not found:
        return "nothing"
    text = json.dumps(found[0], ensure_ascii=False, default=str)
    if isinstance(found[0], list | dict):
        text = f"a list of {len(found[0])}" if text[0] == "[" else f"an object {text}"
    if len(values) == 1:
        return text[:70]
    return f"{text[:70]} (first of {len(found)}, in {len(values)} tried)"


def _type(value: Any) -> str:
    if not isinstance(value, str):
        return "flag" if isinstance(value, bool) else "number"
    if is_number_text(value):
        return "number as text"
    return "date" if read_date(value, "dmy") or read_date(value, "mdy") else "text"


def finding_lines(facts: dict[str, Any]) -> Iterator[str]:
    for number, each in enumerate(facts["requests"], 1):
        yield plain(f"{number:>2}. {each['request'][:400]}")
        if each["outcome"]:
            yield plain(f"    {each['outcome']}")
        yield from (plain(f"    {key}: {found}") for key, found in each["found"].items())
    heading = f"\nAttributes, in {facts['profiles']} profiles:"
    yield heading if facts["attributes"] else f"{heading} none"
    for name, each in facts["attributes"].items():
        yield plain(f"    {name}: {' or '.join(each['types'])}, in {each['present']}")
    yield f"\nLinks listed at both ends: {facts['links_at_both_ends']} of {facts['links_checked']}"
    yield from (plain(f"Warning: {text}") for text in facts["warnings"])
    yield from (plain(f"Mend: {text}") for text in facts["problems"])
    yield f"The check {facts['status']}, after {len(facts['requests'])} requests."

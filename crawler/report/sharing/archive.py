"""The file: a zip of NumPy arrays, and of `poll.json`, which says what they are.

Later releases must open every version. `docs/publishing.md` describes this one.
"""

import json
import zipfile
import zlib
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from adapters.errors import InputError
from crawler.doubts import Doubt
from crawler.questions.conditions import Given
from crawler.questions.question import Grouping, Question
from crawler.report.files import replacing
from crawler.report.sharing.evidence import Evidence
from crawler.survey.columns import Array, Column
from crawler.survey.gaps import Gap
from crawler.survey.sample import Sample
from crawler.survey.weights import Weights

VERSION, INDEX = 1, "poll.json"
MAX_UNPACKED = 8 << 30
_FACTS = ("df", "is_census", "one_more", "is_lumpy", "meets_hubs")


def is_shared(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) == b"PK\x03\x04"
    except OSError:
        return False


def write_archive(path: Path, contents: Mapping[str, Any]) -> None:
    """`contents` is JSON, but for each `Evidence`. An array that several have is stored once."""
    with replacing(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:

        def plain(value: Any) -> Any:
            if isinstance(value, Evidence):
                return _fields_of(value)
            if not isinstance(value, np.ndarray):
                return value.item()
            digest = sha256(repr((value.shape, value.dtype)).encode() + value.tobytes())
            name = f"{digest.hexdigest()[:16]}.npy"
            if name not in archive.namelist():
                with archive.open(name, "w", force_zip64=True) as file:
                    np.save(file, value, allow_pickle=False)
            return {"array": name}

        archive.writestr(
            INDEX, json.dumps({"version": VERSION, **contents}, default=plain, indent=1)
        )


def read_archive(path: Path) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(each.file_size for each in archive.infolist()) > MAX_UNPACKED:
                raise InputError(f"{path} unpacks to over {MAX_UNPACKED:,} bytes, and is not read.")
            if json.loads(text := archive.read(INDEX))["version"] > VERSION:
                raise InputError(f"{path} was shared by a later release. Upgrade graphpoll.")

            def revived(fields: dict[str, Any]) -> Any:
                if fields.keys() == {"array"}:
                    with archive.open(fields["array"]) as file:
                        return np.lib.format.read_array(file, allow_pickle=False)
                return _evidence_of(fields) if "lone_weights" in fields else fields

            contents: dict[str, Any] = json.loads(text, object_hook=revived)
            return contents
    except InputError:
        raise
    except (OSError, LookupError, ValueError, TypeError, zipfile.BadZipFile, zlib.error):
        raise InputError(
            f"{path} is no whole file of `graphpoll share`, and no stored poll. Get it again."
        ) from None


def _fields_of(evidence: Evidence) -> dict[str, Any]:
    question, sample, by = evidence.question, evidence.sample, evidence.question.by
    return {
        "question": question.text,
        "kind": question.kind,
        "terms": [each.name if isinstance(each, Given) else each for each in question.terms],
        "parameters": question.parameters,
        "is_categorical": question.is_categorical,
        "where": question.where and question.where.names[0],
        "by": [[each.name, each.unit] for each in (by, by and by.then) if each],
        "columns": {
            name: [c.codes, list(c.levels), c.absence] for name, c in evidence.columns.items()
        },
        "known": evidence.known,
        "accounts": sample.units,
        "weights": np.array(list(sample.weights)),
        "lone_weights": sample.lone_weights,
        "measured": sample.measured,
        "gaps": [[each.cause.code, *each[1:]] for each in sample.gaps],
        **{name: getattr(sample, name) for name in _FACTS},
    }


def _evidence_of(fields: Mapping[str, Any]) -> Evidence:
    by = None
    for name, unit in fields["by"][::-1]:
        by = Grouping(name, unit, then=by)
    question = Question(
        fields["question"],
        fields["kind"],
        tuple(Given(each) if each.startswith("condition") else each for each in fields["terms"]),
        tuple(fields["parameters"]),
        is_categorical=fields["is_categorical"],
        where=fields["where"] and Given(fields["where"]),
        by=by,
    )
    sample = Sample(
        units=fields["accounts"],
        weights=Weights(fields["weights"]),
        lone_weights=fields["lone_weights"],
        measured=fields["measured"],
        gaps=[Gap(Doubt(code), *sizes) for code, *sizes in fields["gaps"]],
        **{name: fields[name] for name in _FACTS},
    )
    columns = {name: _column(*each) for name, each in fields["columns"].items()}
    return Evidence(question, sample, columns, fields["known"])


def _column(codes: Array, levels: list[Any], absence: str | None) -> Column:
    return Column(
        codes, [tuple(each) if isinstance(each, list) else each for each in levels], absence
    )

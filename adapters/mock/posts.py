"""Generated posts for a generated network, the same every time."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adapters.graph import Graph
from adapters.record_table import Field, RecordTable, Rows

NOW, DAY, DAYS = 1_767_225_600.0, 86_400.0, 45
"""The feeds cover so many days, up to the start of 2026. Older posts are only counted."""
COUNT = "postsCount"
POSTING, LAPSED = 0.22, 0.35
"""The shares of the accounts that post in those days, and that have only older posts."""
LANGUAGES = {"en": 0.52, "ja": 0.1, "pt": 0.16, "de": 0.12, "es": 0.1}
TOPICS = ("coffee", "football", "the election", "my cat", "the weather", "a new paper", "music")
OPENINGS = ("Thinking about", "News on", "So tired of", "In praise of")
DOMAINS = ((), ("example.com",), ("example.org",), ("example.com", "example.net"))
FIELDS = ("text", "langs", "domains", "is_reply", "has_media", "likes", "reposts")
MOST_LIKES = 5000


def with_posts(graph: Graph, seed: int) -> Graph:
    """A fifth of the accounts post, and 1% write about half. Those who write Japanese write more.

    A profile's count is of all time, and only a rough guide to the last days.
    """
    rng, size = np.random.default_rng([seed, 1]), len(graph)
    language = rng.choice(len(LANGUAGES), size, p=list(LANGUAGES.values()))
    pace = rng.lognormal(1.7 + 0.7 * (language == 1), 1.75, size)
    pace = 1 / (1 / pace + 1 / 15_000)  # A day has only so many hours.
    luck = rng.random(size)
    recent = (1 + rng.poisson(pace)) * (luck < POSTING)
    older = pace * rng.lognormal(1.5, 0.9, size) * np.where(luck < POSTING, 1, 0.15)
    counts = recent + np.ceil(older).astype(int) * (luck < POSTING + LAPSED)
    make_rows = partial(_rows, recent, language, graph.degrees, seed)
    return replace(
        graph,
        attributes={**graph.attributes, COUNT: counts.tolist()},
        derived=[*graph.derived, COUNT],
        records=RecordTable(count=COUNT, field_names=FIELDS, now=NOW, make_rows=make_rows),
    )


def _rows(own: NDArray[Any], language: NDArray[Any], degrees: NDArray[Any], seed: int) -> Rows:
    """Accounts repost a quarter as much as they post, and some post mostly in one burst."""
    rng, size = np.random.default_rng([seed, 2]), len(own)
    lengths = own + rng.poisson(own / 4)
    starts = np.append(0, np.cumsum(lengths))
    owner = np.repeat(np.arange(size, dtype=np.int32), lengths)
    rows = len(owner)

    def by_author(chances: Any) -> NDArray[np.bool_]:
        return np.asarray(rng.random(rows, np.float32) < np.asarray(chances, np.float32)[owner])

    ages, is_burst = rng.random(rows), by_author(rng.beta(0.5, 2, size))
    ages[is_burst] = 0.95 * rng.random(size)[owner[is_burst]] + 0.05 * ages[is_burst]
    ages = np.sort(owner + 0.999 * ages) - owner
    spoken = np.where(by_author(np.full(size, 0.93)), language.astype(np.int8)[owner], 0)
    spoken += len(LANGUAGES) * by_author(np.full(size, 0.03)).astype(np.int8)
    likes = rng.lognormal(0, 1, rows) * (np.sqrt(degrees) / 4)[owner]
    likes = likes.clip(max=MOST_LIKES).astype(np.int16)
    texts = [f"{opening} {topic}" for topic in TOPICS for opening in OPENINGS]
    has_link = by_author(rng.beta(1, 5, size))
    fields = {
        "text": Field(rng.integers(len(texts), size=rows, dtype=np.int8), texts),
        "langs": Field(spoken, [(each,) for each in LANGUAGES] + [(e, "fr") for e in LANGUAGES]),
        "domains": Field(rng.integers(1, len(DOMAINS), rows, np.int8) * has_link, DOMAINS),
        "is_reply": Field(by_author(rng.beta(2, 3, size)).astype(np.int8), [False, True]),
        "has_media": Field(by_author(rng.beta(1, 4, size)).astype(np.int8), [False, True]),
        "likes": Field(likes, range(MOST_LIKES + 1)),
        "reposts": Field(rng.binomial(likes, 0.15).astype(np.int16), range(MOST_LIKES + 1)),
    }
    times = NOW - 1 - np.floor(ages * DAYS * DAY)
    return Rows(starts, times, by_author(own / lengths.clip(1)), fields)

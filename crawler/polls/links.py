"""Questions whose unit is the link: `from.ATTR`, `to.ATTR` and `same(ATTR)`."""

from dataclasses import replace

import numpy as np

from crawler.phases.feeds.records import Reader
from crawler.questions.groups import merging_case
from crawler.questions.question import end_of
from crawler.survey.columns import MISSING, UNBOUGHT, Array, Column, Function
from crawler.survey.sample import Sample


def as_units(links: Sample) -> Sample:
    """The links on one account's list are drawn together, as its posts are."""
    alone = {"record": np.arange(len(links.units)), "authors": np.zeros(len(links.units))}
    return replace(links, measured=alone)


def reader_of(links: Sample, of_accounts: Reader) -> Reader:
    def at(end: str, name: str, keys: Array) -> Column:
        nodes, places = np.unique(links.measured[end][keys], return_inverse=True)
        return of_accounts(name, nodes).at(places)

    def read(subject: str | Function, keys: Array) -> Column:
        end, name = end_of(str(subject))
        if end != "same":
            return at(end, name, keys)
        both = merging_case(Column.joined([at("from", name, keys), at("to", name, keys)]))
        one, other = both.codes.reshape(2, -1)
        codes = np.where(np.minimum(one, other) < 0, MISSING, one == other)
        return Column(
            np.where((one == UNBOUGHT) | (other == UNBOUGHT), UNBOUGHT, codes), [False, True]
        )

    return read

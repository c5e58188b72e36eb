"""Whether two stored polls are of one population, as a comparison needs and a pool forbids."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from adapters.errors import InputError
from adapters.values.dates import DAY
from adapters.values.forms import fold
from crawler.doubts import Unanswerable
from crawler.engine.holdings.account_names import forms_of, names_in
from crawler.engine.settings import Settings
from crawler.engine.stored.crawl import StoredCrawl
from crawler.engine.stored.poll import StoredPoll

MAX_WINDOW_CHANGE = 0.04
"""Of its length, so that two months are alike."""
MAX_WINDOW_SHIFT, YEAR = 0.1, 365 * DAY
"""Of its length, or of a year, so that polls of one study can be made one after the other."""
ALIKE = 0.9


def counterparts(new: StoredPoll, old: StoredPoll) -> Iterator[tuple[StoredCrawl, StoredCrawl]]:
    """The crawls that are of one source in both."""
    earlier = {each.name: each.stored for each in old.members}
    if not (new.is_pool or old.is_pool):
        yield new.crawls[0], old.crawls[0]
        return
    for member in new.members:
        if member.has_sample and (other := earlier.get(member.name)) and other.source.identity:
            yield member.crawl, other


def differences_between(new: StoredPoll, old: StoredPoll) -> list[str]:
    """What makes them cover different accounts, whatever the service has done meanwhile."""
    if _names(new) != _names(old):
        return ["their sources"]
    return list(
        dict.fromkeys(each for pair in counterparts(new, old) for each in _differences(*pair))
    )


def _differences(new: StoredCrawl, old: StoredCrawl) -> Iterator[str]:
    a, b = new.settings, old.settings
    has_hubs = len(new.survey.population.hubs) or len(old.survey.population.hubs)
    facts = {
        "their services": (_service(new), _service(old)),
        "whether they walk or draw from a directory": (
            new.design.covers_all,
            old.design.covers_all,
        ),
        "--ids": (new.source.ids, old.source.ids),
        "--within": (new.settings.condition(None), old.settings.condition(None)),
        "--edges": (a.edges, b.edges),
        "--max-degree": (a.plan.max_degree, b.plan.max_degree),
        "the hubs that they leave out (--max-pages)": tuple(
            bool(has_hubs) and each.settings.plan.is_narrowed and each.design.page_limit(each.offer)
            for each in (new, old)
        ),
    }
    yield from (name for name, (one, other) in facts.items() if one != other)


def refuse_other_frame(new: StoredCrawl, old: StoredCrawl) -> None:
    are_drawn = all(each.design.covers_all and not each.settings.ids for each in (new, old))
    one, other = (
        each.preset and each.preset.directory and each.preset.directory.path for each in (new, old)
    )
    if are_drawn and _service(new) == _service(old) and one != other:
        raise InputError(
            "These polls drew from different lists of accounts, so their populations "
            "differ, and a difference is no change. Make a new wave with `graphpoll repeat`."
        )


def cautions_about(new: StoredCrawl, old: StoredCrawl) -> Iterator[str]:
    """What may make them differ, though only the user can tell."""
    if _address(new) != _address(old):
        yield "came from another address or file"
    if new.settings.start != old.settings.start and not new.design.covers_all:
        yield "began at other accounts"


def have_like_windows(one: Settings, other: Settings) -> bool:
    """Those that have no start are alike too."""
    first, second = one.plan.window, other.plan.window
    if not (first and second) or first[0] == second[0] == 0:
        return True
    return abs((first[1] - first[0]) / (second[1] - second[0]) - 1) <= MAX_WINDOW_CHANGE


def _end_together(one: Settings, other: Settings) -> bool:
    first, second = one.plan.window, other.plan.window
    if not (first and second):
        return True
    length = min(first[1] - first[0], YEAR)
    return abs(first[1] - second[1]) <= MAX_WINDOW_SHIFT * length


def refuse_misfits(pool: StoredPoll) -> None:
    if len(pool.files) == 1:
        return
    for each in (file.settings for file in pool.files):
        if not (have_like_windows(pool.settings, each) and _end_together(pool.settings, each)):
            raise InputError(
                "These polls read records over different windows of time, so they cannot be "
                "pooled. Crawl them with the same dates as --since and --until."
            )
    for one, other in combinations(pool.members, 2):
        a, b = one.stored, other.stored
        if a and b and _is_same_source(a, b) and not _are_apart(a, b):
            raise InputError(
                f"{one.name} and {other.name} are polls of the same accounts, which a pool would "
                "count twice. Leave one out; or to compare them, pass the earlier as --against."
            )


def _names(stored: StoredPoll) -> set[str]:
    if not stored.is_pool:
        return set()
    return {each.base_url for each in stored.servers} or {each.name for each in stored.members}


def _service(stored: StoredCrawl) -> str | None:
    """A preset's name, and its server where there are many. Any other source may have moved."""
    if not stored.preset:
        return None
    has_many = "{host}" in (stored.preset.base_url or "")
    return stored.source.identity if has_many else stored.preset.name


def _address(stored: StoredCrawl) -> tuple[str | None, ...]:
    options = stored.settings.options
    return stored.settings.source, options.base_url, options.directory_url


def _is_same_source(a: StoredCrawl, b: StoredCrawl) -> bool:
    """A replay is one source at any size of page."""
    if a.settings.source and _address(a) == _address(b):
        return True
    if network := a.source.network:
        return network == b.source.network
    # An adapter of the user's own may have no identity but the name of its class.
    is_same_class = bool(a.source.identity) and a.source.identity == b.source.identity
    return is_same_class and _have_like_accounts(a, b)


def _have_like_accounts(a: StoredCrawl, b: StoredCrawl) -> bool:
    """Separate services may use the same ids, but hardly for the same profiles."""
    first = dict(a.accounts(a.poll.sample.units))
    alike = [first[name] == own for name, own in b.accounts(b.poll.sample.units) if name in first]
    return sum(alike) > ALIKE * len(alike)


def _are_apart(a: StoredCrawl, b: StoredCrawl) -> bool:
    """Whether two polls of one source are known to have no account in common."""
    if a.poll.exact and b.poll.exact:
        return _ids(a).isdisjoint(_ids(b))
    if a.settings.ids and b.settings.ids:
        return not (_lists_some_of(a, b) or _lists_some_of(b, a))
    return _excludes(a, b) and _excludes(b, a)


def _lists_some_of(one: StoredCrawl, other: StoredCrawl) -> bool:
    """Whether its --ids name an account that the other has read, by its id or by any name."""
    entries = one.settings.own_ids or ()
    if one.settings.ids_digest != one.source.ids:
        raise InputError(f"{one.settings.ids} has changed since its poll. Restore it.")
    listed = {fold(form).partition("@")[0] for each in entries for form in forms_of(each)}
    listed |= set(map(fold, _ids(one)))
    for node_id, profile in other.accounts(other.poll.sample.units):
        if not listed.isdisjoint(map(fold, [node_id, *names_in(profile)])):
            return True
    return not set(entries).isdisjoint(other.settings.own_ids or ())


def _ids(stored: StoredCrawl) -> set[str]:
    return set(stored.ids(stored.poll.sample.units))


def _excludes(walk: StoredCrawl, other: StoredCrawl) -> bool:
    """Whether its --within holds for none of the other's sample."""
    if (within := walk.settings.condition(walk.attribute_names())) is None:
        return False
    nodes = other.poll.sample.units[other.poll.sample.weights.main > 0]
    try:
        return not np.any(within.holds(lambda name: other.column(name, nodes)) == 1)
    except Unanswerable:
        return False

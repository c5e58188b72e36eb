"""The names by which people know an account, and the ways in which they write them."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from adapters.values.forms import fold

NAME_FIELDS = ("handle", "login", "acct", "username")
"""The attributes in which services give an account's name."""
_ADDRESS = re.compile(
    r"(?:\w+://)?[\w.:-]+/(?:profile/|users/|web/|deck/)?@?([^/?#]+)/?(?:[?#].*)?|at://([^/]+)"
)


def names_in(profile: Mapping[str, Any]) -> Iterator[str]:
    """Also a Mastodon name with its server, and a Bluesky handle without the usual ending."""
    names, links = _texts(profile, NAME_FIELDS), _texts(profile, ("link", "url", "html_url"))
    hosts = (match[1] for link in links if (match := re.match(r"https?://([^/]+)/@", link)))
    yield from [*names, *links, *(f"{name}@{host}" for host in hosts for name in names)]
    yield from (name.removesuffix(".bsky.social") for name in names)


def forms_of(text: str) -> Iterator[str]:
    """As it is; as a handle; and as the last part of a profile's address."""
    yield from filter(None, (text, text.removeprefix("@")))
    if match := _ADDRESS.fullmatch(text):
        yield match[1] or match[2]


def name_in(profile: Mapping[str, Any]) -> str | None:
    """Bluesky puts a placeholder where it could not confirm a handle."""
    return next((n for n in _texts(profile, NAME_FIELDS) if n != "handle.invalid"), None)


def may_name(text: str, node_id: str, profile: Mapping[str, Any]) -> bool:
    """The server after a Mastodon name is not compared, since it may have two addresses."""
    written = {fold(form).partition("@")[0] for form in forms_of(text)}
    return not written.isdisjoint(map(fold, [node_id, *names_in(profile)]))


def _texts(profile: Mapping[str, Any], fields: tuple[str, ...]) -> list[str]:
    return [value for each in fields if isinstance(value := profile.get(each), str) and value]

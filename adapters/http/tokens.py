"""Tokens, which come from the environment alone, and go only to the host that they are for."""

import os
import re
from typing import NamedTuple

from yarl import URL

from adapters.errors import InputError
from adapters.http.description import Description
from adapters.http.urls import is_loopback, parse_base_url
from adapters.options import OF_THE_HOST, SourceOptions


class TokenVariable(NamedTuple):
    name: str | None
    notice: str | None = None
    """If another variable is set, which the user may expect to be sent."""


def host_variable(name: str, base: URL) -> str:
    """A hyphen is two underscores, so that no two hosts share a variable."""
    host = re.sub(r"[^A-Z0-9_]", "_", (base.raw_host or "").upper().replace("-", "__"))
    return f"{name}_{host}" if base.is_default_port() else f"{name}_{host}_{base.port}"


def choose_variable(description: Description, base: URL, options: SourceOptions) -> TokenVariable:
    plain = description.auth.env
    if options.token_env or not plain:
        return TokenVariable(options.token_env)
    own = host_variable(plain, base)
    if own in os.environ:
        return TokenVariable(own)
    if _is_meant_for(description, base, has_moved=options.token_env == OF_THE_HOST):
        return TokenVariable(plain)
    if not os.environ.get(plain, "").strip():
        return TokenVariable(own)
    host = base.authority.removesuffix(":443")
    return TokenVariable(own, f"{plain} is not sent to {host}. Put a token for it in {own}.")


def _is_meant_for(description: Description, base: URL, *, has_moved: bool) -> bool:
    """The plain variable is for the service's own host, or for a stand-in on this machine."""
    if description.auth.per_host:
        return False
    if description.base_url and parse_base_url(description.base_url).origin() == base.origin():
        return True
    return is_loopback(base) and not has_moved


def read_token(name: str | None, *, required: bool) -> str | None:
    if name and not re.fullmatch(r"[A-Z_][A-Z0-9_]*", name) and name not in os.environ:
        raise InputError("--token-env takes the name of an environment variable, not the token.")
    token = os.environ.get(name or "", "").strip()
    if not token and required:
        raise InputError(
            f"This source needs a token. Put it in the variable {name or 'of --token-env'}."
        )
    if not (token.isascii() and token.isprintable()):
        raise InputError(f"The token in {name} holds characters that no header can. Copy it again.")
    return token or None

"""Tokens, which come from the environment alone."""

import os
import re

from yarl import URL

from adapters.errors import InputError
from adapters.http.description import Auth


def host_variable(name: str, base: URL) -> str:
    """A hyphen is two underscores, so that no two hosts share a variable."""
    host = re.sub(r"[^A-Z0-9_]", "_", (base.raw_host or "").upper().replace("-", "__"))
    return f"{name}_{host}" if base.is_default_port() else f"{name}_{host}_{base.port}"


def choose_variable(auth: Auth, base: URL, given: str | None) -> tuple[str | None, str | None]:
    """The variable to read, and a notice if its token may be meant for another server."""
    if given or not (auth.env and auth.per_host):
        return given or auth.env, None
    own = host_variable(auth.env, base)
    if own in os.environ or not os.environ.get(auth.env, "").strip():
        return own, None
    return auth.env, (
        f"Sending the token in {auth.env} to {base.authority.removesuffix(':443')}. A token "
        f"belongs to one server: put it in {own}, and it goes to no other."
    )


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

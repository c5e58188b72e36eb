"""Tokens, which come from the environment alone."""

import os
import re

from adapters.errors import InputError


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

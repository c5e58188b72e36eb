"""Whose fault a reply is: the account's, the moment's, or the caller's."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

from adapters.errors import Refusal, ServiceError, Throttled, TransientError, Unreadable
from adapters.http.body import NOT_JSON
from adapters.http.client import Reply
from adapters.http.description import Rule
from adapters.http.endpoints import texts_in
from adapters.http.headers import retry_after
from adapters.limits import Quota

_DEFAULT_RULES = (Rule(status=[404], means="gone"),)
_RESET_IN_THE_PAST = 1.0


def judge(
    reply: Reply,
    quotas: Sequence[Quota],
    rules: Sequence[Rule],
    token_hint: str,
    scope: str | None,
    *,
    is_full: bool,
) -> None:
    """Raise what the reply means, unless it is an answer or a redirect.

    Under HTTP 200, an error is passed over only by a rule, or beside data that `is_full`.
    """
    status, is_json = reply.status, reply.body is not NOT_JSON
    wait = retry_after(reply.headers, reply.server_time)
    spent = [quota.resets_in or _RESET_IN_THE_PAST for quota in quotas if quota.remaining == 0]
    rule = next((rule for rule in rules or _DEFAULT_RULES if _applies(rule, reply)), None)
    means = rule.means if rule else None
    is_error = status < 300 and means is None and not is_full and bool(_error_in(reply.body))
    # Signs of throttling overrule the description: a live account must never be written off.
    if (
        means == "throttled"
        or status == 429
        or ((status == 403 or is_error) and (spent or wait is not None))
        or (wait is not None and (status >= 500 or 300 <= status < 400) and wait > 0)
    ):
        raise Throttled(_summary(reply), max(spent, default=None) if wait is None else wait)
    if rule and means in ("gone", "private"):
        if is_json or rule.any_body:
            raise Unreadable(rule.means)
        raise TransientError(f"{_summary(reply)}, which is not the service's own JSON")
    if means is None and status == 503 and not (is_json and reply.body):
        raise Throttled(_summary(reply), certain=False)
    if is_error or means == "retry" or (means is None and (status >= 500 or status in (408, 425))):
        raise TransientError(_summary(reply))
    if status == 401:
        raise ServiceError(f"The service rejects the caller ({_summary(reply)}). {token_hint}")
    if means == "caller" or (status >= 400 and is_json):
        message = (
            f"The service refuses the request for {reply.url.path} ({_summary(reply)}). This is no "
            "fault of the account. Check the address, the token's rights and the description."
        )
        if status == 403 and scope:
            message += f" A token needs the scope {scope} for this."
        raise ServiceError(message) if means == "caller" else Refusal(message, status)
    if status >= 400 or (status < 300 and (not is_json or reply.body is None)):
        raise TransientError(f"{_summary(reply)} without JSON")


def _applies(rule: Rule, reply: Reply) -> bool:
    if reply.status not in rule.status:
        return False
    return rule.when is None or (reply.body is not NOT_JSON and bool(rule.when(reply.body)))


def _error_in(body: Any) -> Any:
    return isinstance(body, dict) and (body.get("error") or body.get("errors"))


def _summary(reply: Reply) -> str:
    body: Any = reply.body if isinstance(reply.body, dict) else {}
    words = list(islice(texts_in([_error_in(body), body.get("message")]), 4))
    return f"HTTP {reply.status}" + (f": {': '.join(words)[:200]!r}" if words else "")

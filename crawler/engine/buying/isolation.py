"""Telling one bad answer from a service that has failed, and getting past it.

An earlier request of the same kind is sent again. If that is still answered, the fault lies with
the account or page asked for, which is left out. A batch is halved until that account is found.
"""

import time
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

from adapters.base import Page, Profile
from adapters.errors import BadAnswer, Oversized, Refusal
from crawler.designs.needs import BAD_ANSWER, STALE_CURSOR, UNCONFIRMED
from crawler.engine.kinds import KINDS
from crawler.engine.requests import WITNESS, Request, Response

EXAMPLE_TRIES, OWN_TRIES = 2, 6
FIRST_REFUSALS = 10
"""Of feeds, before any has come. The busiest are read first, and may be just those refused."""

Buy: TypeAlias = Callable[[Request, int], Awaitable[Response]]
"""It is given the most tries to make."""


class KeepsFailing(BadAnswer):
    """A request has met only passing failures, for as long as the crawl would wait."""


def is_example(request: Request, response: Response) -> bool:
    """Whether it can be sent again, to see whether the service still answers."""
    is_plain = request.cursor is None and not isinstance(response, str)
    return is_plain and KINDS[request.kind].can_be_skipped


class Isolation:
    def __init__(self, buy: Buy, examples: Mapping[str, Request], refused: set[str]) -> None:
        """`refused` gathers the ids of the accounts whose feeds the service has refused."""
        self._buy, self._examples, self._refused = buy, examples, refused

    async def get_past(self, request: Request, error: BadAnswer, *, is_further: bool) -> Response:
        """What stands for the response. The error is raised if it may be any request's."""
        if not KINDS[request.kind].can_be_skipped:
            raise error
        if is_further and isinstance(error, Refusal):
            return STALE_CURSOR
        if not await self._others_work(request, error):
            raise error
        if len(request.ids) > 1:
            return await self._in_halves(request)
        if isinstance(error, KeepsFailing):  # The service may only just have recovered.
            try:
                return await self._buy(request, OWN_TRIES)
            except BadAnswer:
                pass
        return BAD_ANSWER

    async def _others_work(self, request: Request, error: BadAnswer) -> bool:
        if isinstance(error, Oversized):
            return len(request.ids) > 1 or bool(self._examples)
        example = self._examples.get(request.kind)
        if request.kind == "records" and isinstance(error, Refusal):
            self._refused.update(request.ids)
            if example is None or self._refused.issuperset(example.ids):
                return len(self._refused) <= FIRST_REFUSALS
        if example is None:
            # A batch that is refused for one of its ids has a half that is answered.
            return isinstance(error, Refusal) and await self._has_a_good_half(request)
        try:
            # Under a buyer of its own, so that no stored response is taken for the service's.
            answer = await self._buy(
                replace(example, buyer=(WITNESS, time.time_ns())), EXAMPLE_TRIES
            )
        except BadAnswer:
            return False
        # A cache also answers for a service that is down.
        return answer != UNCONFIRMED or not isinstance(error, KeepsFailing)

    async def _has_a_good_half(self, request: Request) -> bool:
        for half in _halves(request) if len(request.ids) > 1 else ():
            with suppress(BadAnswer):
                await self._buy(half, EXAMPLE_TRIES)
                return True
        return False

    async def _in_halves(self, request: Request) -> Page:
        profiles: list[Profile] = []
        failed: list[tuple[Request, BadAnswer]] = []
        responses: list[tuple[Request, Response]] = []
        for half in _halves(request):
            try:
                responses.append((half, await self._buy(half, OWN_TRIES)))
            except BadAnswer as error:
                failed.append((half, error))
        for half, failure in failed:
            responses.append((half, await self.get_past(half, failure, is_further=False)))
        for half, response in responses:
            if isinstance(response, Page):
                profiles += response.profiles
            elif isinstance(response, str):
                profiles.append(Profile(half.ids[0], unreadable=response))
        return Page((), profiles=profiles)


def _halves(request: Request) -> list[Request]:
    middle = len(request.ids) // 2
    return [replace(request, ids=ids) for ids in (request.ids[:middle], request.ids[middle:])]

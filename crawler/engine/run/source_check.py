"""A handful of requests that show whether a source and its description work."""

import asyncio
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from adapters.base import DirectoryPage, NeighborAdapter, Page, Profile
from adapters.errors import InputError, ServiceError, Throttled, TransientError
from adapters.records import RecordPage, Records
from crawler.engine.holdings.page_size import PageSize
from crawler.engine.kinds import ask
from crawler.engine.requests import Request, Response

MAX_REQUESTS, LONG_LIST_PAGES = 20, 4
PAGES, NEIGHBORS, TRIES, MAX_WAIT = 6, 3, 3, 10.0
"""The most that are spent on one list, on a link's other end, and on one request."""
_PERSONAL_NAME = re.compile(r"(?i)e[-_]?mail|phone|birth|password|secret|(^|[._])ips?($|[._])")
_MAIL_ADDRESS = re.compile(r"[\w.+-]{1,64}@[\w-]{1,63}(\.[\w-]{1,63})+")


@dataclass
class Exchange:
    request: str
    outcome: str = ""
    found: dict[str, list[Any]] = field(default_factory=dict)
    """For each key of the description, what it found each time."""
    stated_length: int | None = None
    """Of the whole list, if a header of the reply gives it."""


@dataclass
class Findings:
    exchanges: list[Exchange] = field(default_factory=list)
    attributes: dict[str, list[Any]] = field(default_factory=lambda: defaultdict(list))
    profiles: int = 0
    links_checked: int = 0
    links_at_both_ends: int = 0
    problems: list[str] = field(default_factory=list)
    hints: list[str] = field(default_factory=list)

    def note_query(self, key: str, found: Any) -> None:
        self.exchanges[-1].found.setdefault(key, []).append(found)

    def note_reply(self, request: str, status: int, stated_length: int | None) -> None:
        self.exchanges[-1].stated_length = stated_length
        self.exchanges[-1].request, self.exchanges[-1].outcome = request, f"HTTP {status}"


class _Spent(Exception):
    pass


class SourceCheck:
    def __init__(self, adapter: NeighborAdapter, findings: Findings) -> None:
        self._adapter, self._findings = adapter, findings
        self._profiles: dict[str, Profile] = {}
        self._page_size = PageSize(None)

    async def run(self, start: str | None) -> None:
        findings = self._findings
        await self._adapter.open()
        try:
            with suppress(_Spent):
                await self._check(start)
        except ServiceError as error:
            findings.problems.append(str(error))
        finally:
            await self._adapter.close()
        readable = [each for each in self._profiles.values() if not each.unreadable]
        findings.profiles = len(readable)
        for profile in readable:
            for name, value in profile.attributes.items():
                findings.attributes[name].append(value)
        self._judge_page_size()
        self._judge_attributes()

    async def _check(self, start: str | None) -> None:
        adapter = self._adapter
        if adapter.greets:
            await self._ask(Request("greeting"))
        offer = adapter.offer
        self._page_size = PageSize(offer.page_size)
        if not offer.has_links:
            return await self._check_without_links(start)
        if not (node := start or adapter.default_start(0)):
            raise InputError("Name an account that has neighbours. Pass --start.")
        if offer.lookup_price is not None:
            node = self._of_start(node, await self._ask(Request("lookup", [node]))).profiles[0].id
        elif offer.profile_price is not None:
            self._of_start(node, await self._ask(Request("profiles", [node])))
        if offer.directory and offer.directory.price and not offer.directory.embeds_profiles:
            await self._check_directory()
        listed, is_whole = await self._read_list(node)
        others = [other for other in dict.fromkeys([*listed[0], *listed[1]]) if other != node]
        if not others:
            raise ServiceError(
                f"{node!r} has no neighbours that can be read. Check the list's items, id and "
                "keep, or give another --start."
            )
        if offer.profile_price is not None:
            await self._check_batch(others[: min(offer.profile_batch, 25)])
        if is_whole:
            self._compare_counts(node, listed)
        await self._check_long_list(others)
        if offer.records:
            await self._check_records(self._profiles.get(node, Profile(node)), offer.records)
        await self._check_other_ends(node, others)
        if offer.directory and offer.directory.embeds_profiles:
            try:
                await self._check_directory()
            except ServiceError as error:  # A server may switch off a directory of profiles.
                self._findings.hints.append(f"The directory cannot be read. {error}")

    async def _check_without_links(self, start: str | None) -> None:
        offer = self._adapter.offer
        assert offer.directory
        if (first := offer.directory.numbered_from) is not None:
            nodes = [str(first + number) for number in range(min(offer.profile_batch, 25))]
        else:
            await self._check_directory()
            page = await self._ask(Request("directory", place=(-1, 5)))
            nodes = list(page.ids[: offer.profile_batch]) if isinstance(page, DirectoryPage) else []
        await self._check_batch([start] if start else nodes)
        if not (readable := [each for each in self._profiles.values() if not each.unreadable]):
            raise ServiceError("No account came. Check [profiles], or name one with --start.")
        if offer.records:
            await self._check_records(readable[0], offer.records)

    async def _ask(self, request: Request) -> Response:
        exchanges, offer = self._findings.exchanges, self._adapter.offer
        for tries in range(1, TRIES + 1):
            if len(exchanges) >= MAX_REQUESTS:
                raise _Spent
            tight = [each for each in offer.limits if each.requests <= len(exchanges)]
            await self._adapter.clock.sleep(max((e.seconds / e.requests for e in tight), default=0))
            exchanges.append(Exchange(f"{request.kind} {' '.join(request.ids)}"[:200]))
            try:
                response = await ask(self._adapter, request)
            except TransientError as error:
                exchanges[-1].outcome = str(error)
                wait = error.wait or 1 if isinstance(error, Throttled) else 0.1
                if tries == TRIES or wait > MAX_WAIT:
                    raise ServiceError(
                        f"The request keeps failing: {error}. If that reply has a meaning, give it "
                        "a rule under [[replies]]; otherwise check base_url and path."
                    ) from None
                await asyncio.sleep(wait)
            else:
                break
        if isinstance(response, Page):
            self._profiles |= {profile.id: profile for profile in response.profiles}
        elif isinstance(response, str):
            exchanges[-1].outcome += f", which means: {response}"
        return response

    def _of_start(self, name: str, response: Response) -> Page:
        if not isinstance(response, Page) or not response.profiles:
            raise ServiceError(f"{name!r} cannot be read. Check the path, or give another --start.")
        return response

    async def _read_list(
        self, node: str, pages: int = PAGES
    ) -> tuple[tuple[list[str], list[str]], bool]:
        """Its two sides, and whether they were read to the end."""
        sides: tuple[list[str], list[str]] = ([], [])
        cursor, size = None, self._adapter.offer.page_size
        for _ in range(pages):
            page = await self._ask(Request("page", [node], cursor))
            if not isinstance(page, Page):
                return sides, False
            goes_on = page.cursor is not None and self._adapter.is_further_page(page.cursor)
            self._judge_length(page, len(sides[bool(page.followers)]), goes_on=goes_on)
            for side, ids in zip(sides, (page.neighbors, page.followers), strict=True):
                if ids and side[-len(ids) :] == list(ids):
                    raise ServiceError("The next page is the same again. Mend the list's param.")
                self._judge_page(len(ids), size, is_only=not (side or goes_on))
                side += ids
            if (cursor := page.cursor) is None:
                return sides, True
        return sides, False

    def _judge_length(self, page: Page, earlier: int, *, goes_on: bool) -> None:
        """Against the length that a header states. `earlier` entries of its list came before."""
        findings, entries = self._findings, len(page.neighbors) + len(page.followers)
        self._page_size.note(entries + page.skipped, follows_another=bool(entries and earlier))
        if (stated := findings.exchanges[-1].stated_length) is None or page.skipped:
            return
        remedy = 'paging = "page" or "offset", and length_header = "X-Total-Count"'
        if not goes_on and entries and earlier + entries < stated:
            findings.problems.append(
                f"A list ends after {earlier + entries} entries, but X-Total-Count is {stated}. "
                f"Mend its paging. If the replies have no Link, write {remedy}."
            )
        elif goes_on and earlier + entries >= stated:
            findings.hints.append(
                f"A list costs a request for an empty last page. To save it, write {remedy}."
            )

    async def _check_long_list(self, others: Sequence[str]) -> None:
        """Paging shows its faults only on a list of several pages, so a long one is tried."""
        lengths = {node: _longest_list(self._profiles.get(node, Profile(node))) for node in others}
        longest = max(lengths, key=lengths.__getitem__)
        if not self._page_size.has_successor and lengths[longest] > self._page_size.longest:
            await self._read_list(longest, LONG_LIST_PAGES)

    def _judge_page_size(self) -> None:
        size, findings, is_counted = self._page_size, self._findings, self._adapter.offer.counts
        is_stated = any(each.stated_length is not None for each in findings.exchanges)
        if size.is_clamped:
            # By cursor a short page does no harm, and some services filter theirs.
            (findings.problems if self._adapter.offer.seeks else findings.hints).append(
                f"No page has over {size.real} entries, though some list goes on, so the server "
                f"clamps them. Lower the list's page_size from {size.described} to that."
            )
        elif not size.has_successor and ((is_counted and size.is_short) or is_stated):
            findings.hints.append(
                "No list had a second page, so paging and page_size were not tried. If there are "
                "accounts with longer lists, check again with one as --start."
            )

    def _judge_page(self, length: int, size: int | None, *, is_only: bool) -> None:
        findings = self._findings
        if size and length > size:
            findings.problems.append(f"A page has {length} entries. Raise the list's page_size.")
        elif is_only and (length == size or (size is None and length >= 20 and length % 10 == 0)):
            findings.hints.append(
                f"A list ends after one page of just {length}. If it has more, mend its paging, "
                "next or more."
            )

    async def _check_batch(self, nodes: Sequence[str]) -> None:
        await self._ask(Request("profiles", nodes))
        if len(nodes) > 2 and sum(node in self._profiles for node in nodes) <= 1:
            self._findings.problems.append(
                f"Of {len(nodes)} profiles asked for, at most one came. The others would be taken "
                "for gone. Mend profiles.params or profiles.separator."
            )

    async def _check_directory(self) -> None:
        first = await self._ask(Request("directory", place=(-1, 5)))
        if isinstance(first, DirectoryPage) and first.last is not None:
            second = await self._ask(Request("directory", place=(first.last, 5)))
            if isinstance(second, DirectoryPage) and set(first.ids) & set(second.ids):
                self._findings.problems.append(
                    "The directory repeats itself. Mend directory.param."
                )

    async def _check_records(self, owner: Profile, terms: Records) -> None:
        async def page_at(number: int, cursor: str | None) -> RecordPage:
            request = Request(
                "records", [owner.id], cursor, None, (0, -1, number), owner, lambda p: p
            )
            page = await self._ask(request)
            return page if isinstance(page, RecordPage) else RecordPage([])

        first, problems = await page_at(0, None), self._findings.problems
        second = await page_at(1, first.cursor) if first.cursor else RecordPage([])
        times = [each.time for each in [*first.records, *second.records] if not each.is_pinned]
        if second.records and [r.id for r in first.records] == [r.id for r in second.records]:
            problems.append(f"The next page of {terms.name} is the same again. Mend records.param.")
        elif terms.newest_first and sum(a < b for a, b in pairwise(times)) > len(times) / 10 + 1:
            problems.append(
                f"The {terms.name} do not come newest first, so a window would cut them short. "
                "Mend records.time or the order asked for, or write newest_first = false."
            )
        for key in ("count", "latest"):
            if (name := getattr(terms, key)) and times and name not in owner.attributes:
                problems.append(
                    f"The profile has no {name}. Name one of its fields as records.{key}."
                )

    def _compare_counts(self, node: str, listed: Sequence[list[str]]) -> None:
        offer, profile = self._adapter.offer, self._profiles.get(node, Profile(node))
        lengths = [len(set(side) - {node}) for side in listed]
        counts = [profile.degree or 0] if offer.exact_degrees else profile.counts
        if offer.exact_degrees and profile.degree != lengths[0]:
            remedy = "Mend account.degree or the list's paging, or drop account.exact_degree"
        elif offer.counts and (not counts or any(map(int.__lt__, counts, lengths))):
            remedy = "Mend each list's count"
        elif counts and any(c > 2 * n + 10 for c, n in zip(counts, lengths, strict=False)):
            self._findings.hints.append(
                f"The profile counts {list(counts)}, and the lists end at {lengths}. If they have "
                "more, mend their paging, next or more."
            )
            return
        else:
            return
        self._findings.problems.append(
            f"The profile counts {list(counts or [])}, but the lists have {lengths}. {remedy}."
        )

    async def _check_other_ends(self, node: str, others: list[str]) -> None:
        def expected_length(other: str) -> float:
            profile = self._profiles.get(other, Profile(other))
            return sum(profile.counts or ()) or profile.degree or float("inf")

        findings = self._findings
        for other in sorted(others, key=expected_length)[:NEIGHBORS]:
            (out, back), is_whole = await self._read_list(other)
            if (is_listed := node in out or node in back) or (is_whole and (out or back)):
                findings.links_checked += 1
                findings.links_at_both_ends += is_listed
                if not is_listed:
                    findings.problems.append(
                        f"{node!r} lists {other!r}, whose list leaves it out. If links have a "
                        "direction, describe both [following] and [followers]; else check paging."
                    )
                    return

    def _judge_attributes(self) -> None:
        findings = self._findings
        if personal := [name for name, v in findings.attributes.items() if _is_personal(name, v)]:
            findings.hints.append(
                f"A crawl would store fields that look like personal data: {', '.join(personal)}. "
                "If you do not need them, pick the others in account.attributes."
            )
        for name, values in findings.attributes.items():
            if all(value is True for value in values) and len(values) < findings.profiles:
                findings.hints.append(
                    f"{name} is true wherever it is sent, so it would be estimated at 100%. If "
                    "absent means false, add it to account.defaults."
                )


def _longest_list(profile: Profile) -> int:
    return max(profile.counts or [profile.degree or 0])


def _is_personal(name: str, values: Sequence[Any]) -> bool:
    """A flag, such as whether an address is verified, tells nothing of the person."""
    if _PERSONAL_NAME.search(name):
        return not all(isinstance(each, bool) for each in values)
    return any(isinstance(each, str) and _MAIL_ADDRESS.fullmatch(each) for each in values)

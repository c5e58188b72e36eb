"""Lists whose further pages fail: they are read again from their start, or given up."""

from dataclasses import dataclass, field

from adapters.errors import ServiceError

MAX_REREADS = 2


@dataclass
class ListFailures:
    """Accounts are named by their ids, as JSON needs."""

    stale: dict[str, int] = field(default_factory=dict)
    """How often in a row the service has refused a cursor of this account's."""
    rereading: dict[str, list[int]] = field(default_factory=dict)
    """For single pages: the side, the next page to buy again, and the one that was refused."""
    endless: list[str] = field(default_factory=list)
    """The accounts at which a crawl has stopped, since their paging would never end."""
    given_up: list[str] = field(default_factory=list)
    """Those of whose lists a single page could not be had."""
    lost_pages: list[int] = field(default_factory=list)
    """The positions after which a page of the directory could not be."""

    def may_reread(self, owner: str, *, paging_works: bool) -> bool:
        """After a cursor was refused. False if the list is to be given up."""
        self.stale[owner] = self.stale.get(owner, 0) + 1
        if self.stale[owner] <= MAX_REREADS:
            return True
        del self.stale[owner]
        if paging_works:
            return False
        raise ServiceError(
            f"The service refuses the further pages of the list of {owner!r}, even with a fresh "
            "cursor. Check the description's paging, or resume with --skip and this id."
        )

    def next_page(self, owner: str, side: int, wanted: int) -> int:
        """The single page to buy: an earlier one, if that must renew the cursor."""
        reread_side, number, _ = self.rereading.get(owner, (side, wanted, wanted))
        return min(number, wanted) if reread_side == side else wanted

    def note_page(self, owner: str, side: int, number: int, *, is_last: bool) -> None:
        if (progress := self.rereading.get(owner)) and progress[:2] == [side, number]:
            progress[1] += 1
            if is_last or number == progress[2]:
                self.forget(owner)

    def forget(self, owner: str) -> None:
        self.stale.pop(owner, None)
        self.rereading.pop(owner, None)

    def stop_once(self, owner: str, fault: str) -> None:
        """It may be the fault of every list, so the user is told before any is left out."""
        if owner not in self.endless:
            self.endless.append(owner)
            raise ServiceError(
                f"The list of {owner!r} {fault}, so it would never end. Check the service's "
                "paging. If that is right, resume: the account is then left out."
            )

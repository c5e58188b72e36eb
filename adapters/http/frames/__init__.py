"""The lists of all accounts that a service may sell. Each kind is one `Frame`, in its own module.

Whatever its requests are like, a frame gives pages of accounts by position. That is all that a
design sees of it. Serial ids have no pages to ask for, and so are the engine's: see
`crawler.engine.holdings.frames`.
"""

from adapters.http.endpoints import DirectoryListing
from adapters.http.frames.frame import Frame
from adapters.http.frames.plc import PlcLog
from adapters.http.frames.positions import ByPosition
from adapters.http.frames.ranks import ByRank
from adapters.http.schema import BadKey

FRAMES: dict[str, type[Frame]] = {
    "position": ByPosition,
    "page": ByRank,
    "offset": ByRank,
    "plc": PlcLog,
}
"""By the `paging` of a description's directory."""


def check_frame(listing: DirectoryListing) -> None:
    if listing.paging not in FRAMES:
        raise BadKey("directory.paging", f"{listing.paging!r} is not one of {', '.join(FRAMES)}")
    given = [key for key in ("position", "next") if getattr(listing, key) is not None]
    if listing.paging != "position" and given:
        raise BadKey(f"directory.{given[0]}", 'this key is for paging = "position"; leave it out')
    if listing.paging == "position" and len(given) != 1:
        remedy = "give either an item's position, or the reply's next"
        raise BadKey("directory.position", f'{remedy}; or else paging = "page" or "offset"')

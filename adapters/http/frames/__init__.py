"""The lists of all accounts that a service may sell. Each kind is one `Frame`, in its own module.

Whatever its requests are like, a frame gives pages of accounts by position. That is all that a
design sees of it. Serial ids have no pages to ask for, and so are the engine's: see
`crawler.engine.holdings.frames`.
"""

from adapters.http.frames.frame import Frame
from adapters.http.frames.plc import PlcLog
from adapters.http.frames.positions import ByPosition
from adapters.http.frames.ranks import ByRank

FRAMES: dict[str, type[Frame]] = {
    "position": ByPosition,
    "page": ByRank,
    "offset": ByRank,
    "plc": PlcLog,
}
"""By the `paging` of a description's directory."""

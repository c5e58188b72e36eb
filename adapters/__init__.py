"""Where answers come from. Subclass `NeighborAdapter` to add a source."""

from typing import TYPE_CHECKING

from adapters.base import NeighborAdapter, Offer, Page, Profile
from adapters.errors import InputError, ServiceError, Throttled, TransientError, Unreadable
from adapters.lazy import lazy_names
from adapters.limits import Limit, Quota

if TYPE_CHECKING:
    from adapters.contract import check_adapter
    from adapters.files import Dialect, read_graph
    from adapters.graph import Graph

__all__ = [
    "Dialect",
    "Graph",
    "InputError",
    "Limit",
    "NeighborAdapter",
    "Offer",
    "Page",
    "Profile",
    "Quota",
    "ServiceError",
    "Throttled",
    "TransientError",
    "Unreadable",
    "check_adapter",
    "read_graph",
]
__getattr__ = lazy_names(
    __name__,
    {
        "adapters.contract": ["check_adapter"],
        "adapters.files": ["Dialect", "read_graph"],
        "adapters.graph": ["Graph"],
    },
)

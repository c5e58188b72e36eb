"""Where answers come from. Subclass `NeighborAdapter` to add a source."""

from typing import TYPE_CHECKING

import lazy_loader

from adapters.base import Directory, DirectoryPage, NeighborAdapter, Offer, Page, Profile
from adapters.errors import InputError, ServiceError, Throttled, TransientError, Unreadable
from adapters.limits import Limit, Quota
from adapters.records import Record, RecordPage, Records
from adapters.values.dialect import Dialect

if TYPE_CHECKING:
    from adapters.contract import check_adapter
    from adapters.files import read_graph
    from adapters.graph import Graph

__all__ = [
    "Dialect",
    "Directory",
    "DirectoryPage",
    "Graph",
    "InputError",
    "Limit",
    "NeighborAdapter",
    "Offer",
    "Page",
    "Profile",
    "Quota",
    "Record",
    "RecordPage",
    "Records",
    "ServiceError",
    "Throttled",
    "TransientError",
    "Unreadable",
    "check_adapter",
    "read_graph",
]
__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "contract": ["check_adapter"],
        "files": ["read_graph"],
        "graph": ["Graph"],
    },
)

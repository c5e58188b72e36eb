"""Estimate facts about a graph that can only be seen through a rate-limited API."""

from typing import TYPE_CHECKING

from adapters.lazy import lazy_names

if TYPE_CHECKING:
    from crawler.api.crawling import crawl, crawl_sync, resume, resume_sync
    from crawler.api.running import Interrupted
    from crawler.api.studies import compare, validate
    from crawler.estimates.estimate import Estimate
    from crawler.report.result import Result, load_result
    from storage.errors import StorageError

__all__ = [
    "Estimate",
    "Interrupted",
    "Result",
    "StorageError",
    "compare",
    "crawl",
    "crawl_sync",
    "load_result",
    "resume",
    "resume_sync",
    "validate",
]
__getattr__ = lazy_names(
    __name__,
    {
        "crawler.api.crawling": ["crawl", "crawl_sync", "resume", "resume_sync"],
        "crawler.api.running": ["Interrupted"],
        "crawler.api.studies": ["compare", "validate"],
        "crawler.estimates.estimate": ["Estimate"],
        "crawler.report.result": ["Result", "load_result"],
        "storage.errors": ["StorageError"],
    },
)

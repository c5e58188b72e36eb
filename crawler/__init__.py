"""Estimate facts about a graph that can only be seen through a rate-limited API."""

from typing import TYPE_CHECKING

import lazy_loader

from storage.errors import StorageError

if TYPE_CHECKING:
    from crawler.api.crawling import crawl, crawl_sync
    from crawler.api.job import Interrupted
    from crawler.api.repeating import repeat, repeat_sync
    from crawler.api.resuming import resume, resume_sync
    from crawler.api.studies import compare, validate
    from crawler.api.study_file import read_study
    from crawler.estimates.estimate import Estimate
    from crawler.lab.distribution import check_walk
    from crawler.report.result import Result, load_result

__all__ = [
    "Estimate",
    "Interrupted",
    "Result",
    "StorageError",
    "check_walk",
    "compare",
    "crawl",
    "crawl_sync",
    "load_result",
    "read_study",
    "repeat",
    "repeat_sync",
    "resume",
    "resume_sync",
    "validate",
]
__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "api.crawling": ["crawl", "crawl_sync"],
        "api.resuming": ["resume", "resume_sync"],
        "api.job": ["Interrupted"],
        "api.repeating": ["repeat", "repeat_sync"],
        "api.study_file": ["read_study"],
        "api.studies": ["compare", "validate"],
        "estimates.estimate": ["Estimate"],
        "lab.distribution": ["check_walk"],
        "report.result": ["Result", "load_result"],
    },
)

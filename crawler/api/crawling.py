"""Crawling and resuming, from async code or from anywhere else."""

from typing import Any

from crawler.api.beginning import new_job
from crawler.api.job import FilePath
from crawler.api.resuming import stored_job
from crawler.api.running import complete, complete_blocking
from crawler.report.result import Result, load_result


async def crawl(source: Any, **options: Any) -> Result:
    """Crawl a source and estimate. The options are the command line's; see `docs/reference.md`.

    Bad input raises `InputError`. A source that fails gives a result with the status "failed".
    Cancelling the task checkpoints the crawl.
    """
    return await complete(new_job(source, **options))


def crawl_sync(source: Any, **options: Any) -> Result:
    """`crawl` for code that is not async, and for notebooks."""
    return complete_blocking(new_job(source, **options))


async def resume(db: FilePath, **options: Any) -> Result:
    """Continue a stored crawl. `budget` and `steps` are new totals."""
    job = stored_job(db, **options)
    return await complete(job) if job else load_result(db)


def resume_sync(db: FilePath, **options: Any) -> Result:
    """`resume` for code that is not async, and for notebooks."""
    job = stored_job(db, **options)
    return complete_blocking(job) if job else load_result(db)

"""Taking a job to its end, in the caller's loop or in a thread."""

import asyncio
import threading
from concurrent.futures import Future

from crawler.api.job import Job
from crawler.report.result import Result


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a crawl. It is checkpointed, and `result` holds what it has so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(result.resume_command or "interrupted")
        self.result = result


async def complete(job: Job) -> Result:
    try:
        await job.run()
    except BaseException as error:
        job.abandon(error)
        raise
    return job.finish()


def complete_blocking(job: Job) -> Result:
    """The crawl runs in a thread, so a running loop is no obstacle and Ctrl-C tears no step."""
    ended: Future[None] = Future()
    loop = asyncio.new_event_loop()
    task = loop.create_task(job.run())

    def run() -> None:
        try:
            with asyncio.Runner(loop_factory=lambda: loop) as runner:
                runner.get_loop().run_until_complete(asyncio.wait([task]))
        finally:
            ended.set_result(None)

    threading.Thread(target=run, name="graphpoll", daemon=True).start()
    try:
        ended.result()
    except KeyboardInterrupt:
        if not loop.is_closed():
            loop.call_soon_threadsafe(task.cancel)
        ended.result()
        raise Interrupted(job.finish()) from None
    if error := task.exception():
        job.abandon(error)
        raise error
    return job.finish()

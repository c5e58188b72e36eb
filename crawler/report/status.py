"""How far a crawl is, as another process sees it."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adapters.values.dates import write_date
from crawler.engine.pulse import read_pulse
from crawler.report.result import Result, load_result
from crawler.report.words.wording import duration


@dataclass(frozen=True)
class Status:
    state: str
    """running, waiting or stopped."""
    spent: int
    budget: int | None
    waiting_until: float | None = None
    ends: float | None = None

    def to_dict(self) -> dict[str, Any]:
        times = {"waiting_until": self.waiting_until, "ends": self.ends}
        left = None if self.ends is None else max(self.ends - time.time(), 0)
        return (
            vars(self)
            | {k: at and write_date(at) for k, at in times.items()}
            | {"seconds_left": left}
        )

    def in_words(self) -> str:
        state = self.state
        if self.waiting_until:
            state = f"waiting for a rate limit until {_when(self.waiting_until)}"
        spent = f"{self.spent:,} of {self.budget:,}" if self.budget else f"{self.spent:,}"
        end = f" It should end at about {_when(self.ends)}." if self.ends else ""
        return f"The crawl is {state}. It has spent {spent}.{end}"


def status_of(path: Path) -> tuple[Status, Result]:
    """With its answers at the last checkpoint."""
    result = load_result(path)
    if not (pulse := read_pulse(path)):
        state = "running" if result.status == "running" else "stopped"
        return Status(state, result.cost.spent, result.cost.budget), result
    state = "waiting" if pulse.waiting_until else "running"
    spent = max(pulse.spent, result.cost.spent)
    return Status(state, spent, result.cost.budget, pulse.waiting_until, pulse.ends), result


def _when(moment: float) -> str:
    local = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(moment))
    return f"{local} (in {duration(max(moment - time.time(), 0))})"

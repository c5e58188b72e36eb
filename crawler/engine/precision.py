"""The precision at which a crawl may stop, and how far an estimate is from it."""

from collections.abc import Iterable
from dataclasses import dataclass

from adapters.errors import InputError
from crawler.estimates.estimate import Estimate

MIN_PRECISE_ESS = 100
"""With fewer samples an interval may be narrow by luck, and stopping would select for that."""
OVERSHOOT = 1.08
"""A crawl looks at its intervals each time it has grown by 15%, and so runs on by half of that."""
_POINTS = ("points", "point", "pts", "pt", "pp")


@dataclass(frozen=True)
class Goal:
    """Half the width of an interval."""

    size: float
    in_points: bool = False
    """Whether it is one of a share, and not a part of the value. Other answers then have none."""

    def __str__(self) -> str:
        return f"{100 * self.size:g}{'pt' if self.in_points else '%'}"

    def in_words(self) -> str:
        if not self.in_points:
            return f"{100 * self.size:g}% of the value"
        return f"{100 * self.size:g} percentage point{'' if self.size == 0.01 else 's'}"

    def is_met(self, estimates: Iterable[Estimate]) -> bool:
        shortfall = self.shortfall(estimates)
        return shortfall is not None and shortfall <= 1

    def shortfall(self, estimates: Iterable[Estimate]) -> float | None:
        """How many times too wide the widest interval is; None if that cannot be told yet."""
        margins = []
        for each in estimates:
            if self.in_points and not each.is_in_points:
                continue
            margin = each.points if self.in_points else each.margin
            has_enough = each.ess is None or each.ess >= MIN_PRECISE_ESS
            if margin is None or not (each.reliable and has_enough):
                return None
            margins.append(margin)
        return max(margins) / self.size if margins else None


def parse_precision(precision: str | float | None) -> Goal | None:
    if precision is None:
        return None
    text = str(precision).strip().replace(",", ".").lower().removeprefix("±")
    unit = next((each for each in ("%", *_POINTS) if text.endswith(each)), "")
    try:
        size = float(text.removesuffix(unit)) / (100 if unit else 1)
    except ValueError:
        size = 0
    if not 0 < size < 1:
        raise InputError(
            f"--precision {precision} is not a share. Write it like 5% or 0.05 of the value, or "
            "like 1pt for percentage points."
        )
    return Goal(size, unit in _POINTS)

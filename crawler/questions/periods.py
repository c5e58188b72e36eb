"""Days, weeks, months, quarters and years, in UTC."""

from datetime import date, timedelta

import numpy as np

from adapters.values.dates import DAY
from crawler.survey.columns import Array

PERIODS = ("year", "quarter", "month", "week", "day")
_FIRST_MONDAY = date(1969, 12, 29)


def periods_of(times: Array, unit: str) -> Array:
    """Their numbers, which go up by one. A week begins on Monday."""
    days = (times // DAY).astype(np.int64)
    if unit in ("day", "week"):
        return days if unit == "day" else (days + 3) // 7
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    return np.asarray(months // {"month": 1, "quarter": 3, "year": 12}[unit])


def name_of(period: int, unit: str) -> str:
    """As ISO 8601 has it, such as 2025-W07; or 2025-Q1."""
    if unit == "week":
        year, week, _ = (_FIRST_MONDAY + timedelta(weeks=period)).isocalendar()
        return f"{year}-W{week:02}"
    if unit == "quarter":
        return f"{1970 + period // 4}-Q{period % 4 + 1}"
    if unit == "month":
        return str(np.datetime64(period, "M"))
    return str(np.datetime64(period, "D") if unit == "day" else 1970 + period)

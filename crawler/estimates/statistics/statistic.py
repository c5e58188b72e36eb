"""What a statistic declares."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

from crawler.survey.columns import Array


@dataclass(frozen=True)
class Statistic:
    """Its functions take the weights, an array of values for each term, and any parameters.

    They see only the units that are in the group and have every value.
    """

    kind: str
    compute: Callable[..., Array]
    """Its figure under each row of the weights."""
    influence: Callable[..., Array] | None = None
    """A value for each unit, whose mean errs as the statistic does. The verdict examines it."""
    spelling: str | None = None
    """A question calls it as `spelling(X)`."""
    takes_share: bool = False
    """Whether a share follows, as in `spelling(X, 1%)`."""
    bounds: tuple[float, float] = (-inf, inf)
    is_total: bool = False
    """Whether it needs weights that sum to the population's size."""
    needs: str | None = None
    """What must be measured of the lists: clustering, follows or edges."""
    invert: Callable[..., tuple[float, float]] | None = None
    """For one that moves in jumps: its interval, from the two reaches of that of its influence."""
    shares_a_total: bool = False
    """Whether it tells how its term's total is shared. Missed giants then move it towards 1."""
    is_thin: Callable[..., bool] | None = None
    """Whether it rests on too few accounts. It takes the units in place of the weights."""

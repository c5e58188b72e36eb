"""Whether the groups of a breakdown differ: Wald's test, with the covariance of the replicates.

With q contrasts, and d degrees of freedom in the covariance, Wald's W times (d - q + 1) / (d q) has
the F distribution with q and d - q + 1 degrees of freedom (Korn and Graubard, 1990). For d we take
the mean of the groups' own, which is small where a few replicates carry the error.
"""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
from scipy.linalg import block_diag
from scipy.special import fdtrc

from crawler.estimates.estimate import Estimate, GroupTest, cell_name
from crawler.survey.columns import Array


def equality_test(
    groups: Mapping[str, Estimate], df: float, *, are_independent: bool = False
) -> GroupTest | None:
    """Of the reliable groups. With more than the replicates can bear, of the most precise."""
    sound = [each for each in groups.values() if each.reliable and each.deviations is not None]
    sound = sorted(sound, key=lambda each: each.se or 0)[: int(df / 2) + 1]
    if len(sound) < 2:
        return None
    values, own = np.array([each.value for each in sound]), [each.deviations for each in sound]
    deviations = block_diag(*own) if are_independent else np.array(own)
    return _wald("equality", values[1:] - values[0], deviations[1:] - deviations[0], sound)


def independence_test(
    cells: Mapping[str, Estimate], rows: Sequence[str], columns: Sequence[str], df: float
) -> GroupTest | None:
    """For a table of counts: whether the two ways of dividing have nothing to do with each other.

    Rows and columns are left out, those with most unreliable cells first, until none is left.
    """
    table = np.array([cells.get(cell_name(*pair)) for pair in product(rows, columns)], object)
    table = table.reshape(len(rows), len(columns))
    while min(table.shape) > 1:
        is_unsound = np.array([[not (c and c.reliable and c.se) for c in row] for row in table])
        if not is_unsound.any() and (len(table) - 1) * (len(table.T) - 1) <= df / 2:
            return _of_table(table)
        by_row, by_column = is_unsound.mean(1), is_unsound.mean(0)
        axis = int((by_column.max(), len(by_column)) > (by_row.max(), len(by_row)))
        worst = (by_column if axis else by_row)[::-1].argmax()
        table = np.delete(table, -1 - worst, axis)
    return None


def _of_table(table: Array) -> GroupTest | None:
    counts = np.array([[each.value for each in row] for row in table])
    changes = np.array([[each.deviations for each in row] for row in table])
    rows, columns, total = counts.sum(1), counts.sum(0), counts.sum()
    expected = np.outer(rows, columns) / total
    of_margins = changes.sum(1)[:, None] / rows[:, None, None] + changes.sum(0) / columns[:, None]
    changes = changes - expected[..., None] * (of_margins - changes.sum((0, 1)) / total)
    contrasts = (counts - expected)[1:, 1:].ravel()
    changes = changes[1:, 1:].reshape(len(contrasts), -1)
    return _wald("independence", contrasts, changes, list(table.flat))


def _wald(
    of: str, contrasts: Array, deviations: Array, groups: Sequence[Estimate]
) -> GroupTest | None:
    df = round(float(np.mean([each.df or 0 for each in groups])))
    covariance = deviations @ deviations.T
    if not (rank := int(np.linalg.matrix_rank(covariance))) or df - rank + 1 < 1:
        return None
    wald = float(contrasts @ np.linalg.pinv(covariance) @ contrasts)
    statistic, below = wald * (df - rank + 1) / (df * rank), df - rank + 1
    p_value = float(fdtrc(rank, below, statistic))
    return GroupTest(of, statistic, (rank, below), p_value, len(groups))

"""The statistics, by the `kind` of the questions that ask for them."""

from dataclasses import replace

from crawler.estimates.statistics import (
    agreement,
    assortativity,
    concentration,
    deviation,
    mean,
    quantile,
    ratio,
    total,
)

STATISTICS = {
    "mean": mean.MEAN,
    "share": mean.SHARE,
    "breakdown": mean.SHARE,
    "clustering": mean.CLUSTERING,
    "quantile": quantile.QUANTILE,
    "size": total.SIZE,
    "count": total.COUNT,
    "total": total.TOTAL,
    "deviation": deviation.DEVIATION,
    "gini": concentration.GINI,
    "top": concentration.TOP,
    "ccdf": replace(mean.SHARE, spelling="ccdf"),
    "ratio": ratio.RATIO,
    "reciprocity": ratio.RECIPROCITY,
    "assortativity": assortativity.ASSORTATIVITY,
    "agreement": agreement.AGREEMENT,
}

"""The statistics, by the `kind` of the questions that ask for them."""

from crawler.estimates.statistics import assortativity, deviation, mean, quantile, ratio, total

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
    "ratio": ratio.RATIO,
    "reciprocity": ratio.RECIPROCITY,
    "assortativity": assortativity.ASSORTATIVITY,
}

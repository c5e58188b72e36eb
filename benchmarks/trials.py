"""The lab's runs one by one, for benchmarks that need more than `compare` gives."""

from crawler.api.studies import trials_of
from crawler.options import CompareOptions


def trial_of(graph, questions, **options):
    """The options are those of `compare`, for one setting."""
    options = CompareOptions(graph=graph, estimates=questions, **{"walker": "auto"} | options)
    (trial,) = trials_of(options)
    return trial

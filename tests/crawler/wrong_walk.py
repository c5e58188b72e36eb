"""A plausible mistake, which the statistical tests must catch."""

from crawler.walks import accepts, any_of, log_target


def no_degree_correction(view, here, memory):
    there = any_of(view, view.neighbors(here))
    if not view.degree(there):
        return here, memory
    log_odds = log_target(view, there) - log_target(view, here)
    return (there if accepts(view, log_odds) else here), memory

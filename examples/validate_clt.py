"""Check the cost-based central limit theorem on Zachary's karate club. Needs NetworkX."""

import networkx as nx

from graphpoll import validate

if __name__ == "__main__":
    study = validate(nx.karate_club_graph(), alpha=1, steps=60_000, runs=200)
    for check in study.results:
        print(
            f"{check.walker:7} predicted {check.predicted:6.1f}, "
            f"measured {check.measured:6.1f} +- {check.measured_se:.1f}: {check.verdict}"
        )
    for bound in study.bounds:
        print(f"HDT's variance is {bound.measured:.2f} of SRRW's; the bound is {bound.limit:.2f}.")

"""How often R's `svyglm`, on an export with replicates, covers the population's slope.

Usage: python -m benchmarks.regression [RUNS]. Needs R with its package survey.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from adapters.replay.adapter import LocalAdapter
from benchmarks.graphs import graph_of
from crawler.designs.plan import Plan
from crawler.lab.trial import Trial
from crawler.lab.world import Terms, World
from crawler.questions.grammar import parse_questions
from crawler.report.export.tables import SampleTable

RUNS = int(sys.argv[1]) if sys.argv[1:] else 300
SERVICE = Terms(directed=True, seek=True, page_size=100, batch=25)
CASES = {
    "Tours on GitHub": ("GitHub", Terms(), Plan(budget=1885), "ml_target", "degree"),
    "Sampled lists on the follow network": (
        "follows",
        SERVICE,
        Plan(budget=500, lists="sampled"),
        "active",
        "posts",
    ),
}
"""Each regresses one column on the logarithm of 1 plus another."""
IN_R = """suppressMessages(library(survey))
for (file in commandArgs(TRUE)) {
  design <- svrepdesign(data = read.csv(file), weights = ~weight, repweights = "^rep_[0-9]+$",
                        type = "other", scale = 1, rscales = 1, mse = TRUE)
  cat(confint(svyglm(y ~ log1p(x), design))[2, ], "\\n")
}"""


def covered(case, numbers):
    name, terms, plan, y, x = CASES[case]
    world = World.of(LocalAdapter(graph_of(name)).truth)
    trial = Trial(world, terms, plan, parse_questions([y, x]))
    everyone = pd.DataFrame(world.graph.attributes).assign(degree=world.degrees).iloc[world.members]
    slope = np.polyfit(np.log1p(everyone[x]), everyone[y] * 1.0, 1)[0]
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{number}.csv") for number in numbers]
        for number, file in zip(numbers, files, strict=True):
            run = trial.run(number)
            frame = SampleTable(None, run.poll(run.trace()), replicates=True).data_frame()
            frame.filter(regex="^(weight|rep_)").assign(y=frame[y] * 1.0, x=frame[x]).to_csv(file)
        Path(folder, "fit.R").write_text(IN_R)
        printed = subprocess.check_output(["Rscript", Path(folder, "fit.R"), *files], text=True)
    low, high = np.loadtxt(printed.splitlines(), ndmin=2).T
    return (low <= slope) & (slope <= high)


if __name__ == "__main__":
    for case in CASES:
        parts = np.array_split(np.arange(RUNS), 10)
        found = np.concatenate(
            Parallel(-1)(delayed(covered)(case, part.tolist()) for part in parts)
        )
        print(f"| {case} | {found.mean():.1%} of {len(found)} |", flush=True)

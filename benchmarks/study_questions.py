"""Words, time, tables, links, tests of groups and known totals, over many sampled runs.

Usage: python -m benchmarks.study_questions [RUNS]
"""

import sys
from collections import Counter
from dataclasses import replace

import numpy as np

from adapters.mock.network import generate_network
from benchmarks.trials import trial_of
from crawler.lab.scores import score

RUNS = int(sys.argv[1]) if sys.argv[1:] else 300
DESIGNS = {
    "Directory": {"directory": True, "batch": 5, "budget": 800},
    "Tours": {"batch": 100, "budget": 3000},
}
OF_PROFILES = [
    "words(bio, ai)",
    "matches(bio, 'f.n$')",
    "bot by quarter(joined)",
    "age by camp, bot",
    "income",
    "age by coin",
    "size by camp, coin",
]
OF_LINKS = ["links: same(country)", "links: size by from.camp, to.camp"]
WITHOUT_A_DIFFERENCE = OF_PROFILES[-2:]


def network():
    """`camp` explains half of the variance of `income`. `coin` has nothing to do with anything."""
    graph, rng = generate_network(), np.random.default_rng(1)
    camp = np.isin(graph.attributes["country"], ["US", "JP", "GB"])
    days = rng.integers(365, size=len(graph))
    # Like accounts get each side of the coin in turn, so that the true differences are nil.
    ages, coin = [each or 0 for each in graph.attributes["age"]], np.empty(len(graph), str)
    turns = rng.permuted(np.tile(list("abcd"), (len(graph) // 4, 1)), axis=1)
    coin[np.lexsort((rng.random(len(graph)), ages, camp))] = turns.ravel()
    attributes = {
        "camp": camp,
        "income": 9 + (camp - camp.mean()) / camp.std() + rng.normal(size=len(graph)),
        "bio": np.where(rng.random(len(graph)) < 0.1 + 0.3 * camp, "AI fan", "as I said"),
        "joined": (np.datetime64("2024-01-01") + days).astype(str),
        "coin": coin,
    }
    listed = {name: values.tolist() for name, values in attributes.items()}
    return replace(graph, attributes={**graph.attributes, **listed})


def polls_of(trial):
    for run in map(trial.run, range(RUNS)):
        yield run.poll(run.trace())


def show(design, name, truth, answers):
    pairs = [(truth.breakdown[n], [a.breakdown[n] for a in answers]) for n in truth.breakdown]
    scores = [
        score(true.value, np.array([(e.value, e.low, e.high, e.reliable) for e in found], float))
        for true, found in pairs or [(truth, answers)]
    ]
    reliable = np.mean([each.reliable for each in scores])
    missed = np.mean([each.misleading for each in scores]) / reliable
    ratio = np.exp(np.mean([np.log(each.width_ratio) for each in scores]))
    print(f"| {design} | `{name}` | {reliable:.0%} | {missed:.1%} | {ratio:.2f} |", flush=True)


def measure(graph, design, asked):
    trial = trial_of(graph, asked, seed=34, **DESIGNS[design])
    camps = Counter(str(each).lower() for each in graph.attributes["camp"])
    questions, answers, raked = dict(zip(asked, trial.questions, strict=True)), [], []
    for poll in polls_of(trial):
        answers.append({name: poll.answer(each) for name, each in questions.items()})
        if "income" in asked:
            raked.append(replace(poll, totals={"camp": camps}).answer(questions["income"]))
    for name, question in questions.items():
        found, truth = [each[name] for each in answers], trial.world.truth(question)
        if name in WITHOUT_A_DIFFERENCE:
            rejected = np.mean([each.test.p_value < 0.05 for each in found if each.test])
            print(f"{design}: the test of `{name}` rejects in {rejected:.1%}.")
        elif name == "income":
            show(design, "income --totals", truth, raked)
            errors = [np.mean([(e.value - truth.value) ** 2 for e in es]) for es in (found, raked)]
            print(f"{design}: totals divide the squared error by {errors[0] / errors[1]:.2f}.")
        else:
            show(design, name, truth, found)


if __name__ == "__main__":
    graph = network()
    for design in DESIGNS:
        for asked in (OF_PROFILES, OF_LINKS):
            measure(graph, design, asked)

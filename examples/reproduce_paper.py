"""The experiments of Hu, Ma and Eun (ICML 2025), as Markdown tables and plots.

Usage: python examples/reproduce_paper.py GRAPH_FOLDER OUTPUT_FOLDER [RUNS [PART...]]
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

from graphpoll import compare, read_graph

GRAPHS = {
    "facebook": ("facebook_combined.txt", 15_000),
    "Gnutella04": ("p2p-Gnutella04.txt", 30_000),
    "Gnutella08": ("p2p-Gnutella08.txt", 15_000),
    "WikiVote": ("soc-wiki-Vote.txt", 3_000),
    "AS-733": ("as20000102.txt", 15_000),
}
TABULATED = ("facebook", "Gnutella04")
PAIRS = ["mh", "hdt-mh", "mtm", "hdt-mtm", "mhda", "hdt-mhda"]


def table(title, header, rows):
    print(f"\n## {title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")


def both(cell):
    return f"{cell.tvd:.3f} ({next(iter(cell.estimates.values())).nrmse:.3f})"


def draw(axes, title, cells, height=lambda cell: (cell.tvd, cell.tvd_se), ylabel="TVD"):
    for label in dict.fromkeys(cell.label for cell in cells):
        line = [(c.budget or c.steps, *height(c)) for c in cells if c.label == label]
        x, low, middle, high = zip(*((x, y - 2 * e, y, y + 2 * e) for x, y, e in line), strict=True)
        axes.plot(x, middle, marker="o", ms=3, label=label)
        axes.fill_between(x, low, high, alpha=0.25)
    axes.set(title=title, xlabel="Budget" if cells[0].budget else "Samples", ylabel=ylabel)
    axes.legend(fontsize=8, frameon=False)


class Experiments:
    def __init__(self, folder, runs):
        self.folder, self.runs = folder, runs

    def compare(self, name, prior="uniform", **options):
        """The paper's priors sum to 1 over the graph."""
        graph = read_graph(self.folder / GRAPHS[name][0])
        degrees = graph.degrees[graph.largest_component()]
        if any("hdt" in walk or walk == "srrw" for walk in options["walker"]):
            scale = 1 / (degrees.sum() if prior == "degree" else len(degrees))
            options = {"prior": prior, "prior_scale": scale, **options}
        return compare(graph, random_labels=True, runs=self.runs, **options).results

    def samples(self, name, walks, shares=(1,), **options):
        """The paper's protocol: a burn-in of n / 3 steps before the n samples."""
        n = GRAPHS[name][1]
        steps = [int(n * share) for share in shares]
        return self.compare(name, walker=walks, steps=steps, burn_in=n // 3, **options)

    def distances(self):
        names = ["facebook", "Gnutella04", "Gnutella08", "WikiVote"]
        walks = [*PAIRS, "2cycle", "hdt-2cycle"]
        columns = [map(both, self.samples(name, walks)) for name in names]
        table("TVD (NRMSE)", ["Walk", *names], zip(walks, *columns, strict=True))

    def starts_and_priors(self, names=TABULATED):
        for name in names:
            rows = []
            for walk in PAIRS:
                cells = self.samples(name, [walk], start_degree=["low", "high"])
                if walk.startswith("hdt"):
                    for prior in ("degree", "dirichlet"):
                        cells += self.samples(name, [walk], prior=prior)
                rows.append([walk, *map(both, cells), "", ""][:5])
            header = ["Walk", "Low start", "High start", "Degree prior", "Dirichlet prior"]
            table(f"Starts and priors on {name}", header, rows)

    def forgetting(self):
        rows = []
        for name in TABULATED:
            (plain,) = self.samples(name, ["mh"])
            for prior, options in {"Sums to 1": {}, "1 at each node": {"prior_scale": 1}}.items():
                kept = self.samples(name, ["hdt-mh"], lru=["exact", "10%", "1%"], **options)
                gains = [f"{c.tvd:.3f} ({c.tvd / plain.tvd - 1:+.1%})" for c in kept]
                rows.append([name, prior, *gains])
        table("The forgetful LRU: TVD", ["Graph", "Prior", "Exact", "10%", "1%"], rows)

    def admission(self):
        rows = []
        for name in ("facebook", "Gnutella04", "WikiVote", "Gnutella08"):
            (plain,) = self.samples(name, ["mh"])
            rows.append([name])
            for admit in ("visited", "proposed"):
                kept = self.samples(name, ["hdt-mh"], lru=["10%", "20%"], admit=admit)
                rows[-1] += [f"{cell.tvd / plain.tvd - 1:+.1%}" for cell in kept]
        header = ["Graph", "Visited: 10%", "20%", "Proposed: 10%", "20%"]
        table("When a node enters the forgetful LRU: TVD against mh", header, rows)

    def plots(self):
        figure = Figure(figsize=(10, 7), layout="constrained")
        (alpha, cycle), (cost, degree) = figure.subplots(2, 2)
        shares = (0.1, 0.25, 0.5, 1)
        cells = self.samples("facebook", ["hdt-mh"], shares, alpha=[0, 1, 2, 5, 10])
        draw(alpha, "The alpha sweep on facebook", cells)
        last = [cell for cell in cells if cell.steps == GRAPHS["facebook"][1]]
        table("Alpha on facebook", ["Alpha", "TVD (NRMSE)"], [(c.alpha, both(c)) for c in last])
        cells = self.samples("Gnutella04", ["2cycle", "hdt-2cycle"], shares)
        draw(cycle, "2cycle on Gnutella04", cells)

        walks, budgets = ["mh", "hdt-mh", "srrw"], [10_000, 30_000, 100_000, 300_000]
        cells = self.compare("facebook", walker=walks, budget=budgets, cost_model="paper")
        draw(cost, "Equal cost on facebook", cells)
        rows = [
            (c.walker, f"{c.mean_steps:,.0f}", both(c)) for c in cells if c.budget == budgets[1]
        ]
        table(f"A cost of {budgets[1]:,} on facebook", ["Walk", "Steps", "TVD (NRMSE)"], rows)

        cells = self.samples("AS-733", PAIRS, shares, target="degree", alpha=1)
        draw(degree, "The degree target on AS-733", cells)
        rows = [(c.walker, both(c)) for c in cells if c.steps == GRAPHS["AS-733"][1]]
        table("The degree target on AS-733", ["Walk", "TVD (NRMSE)"], rows)
        return figure

    def trap(self):
        """Real labels depend on degree, and a real crawl reads a small part of the graph."""
        figure, rows = Figure(figsize=(10, 3.6), layout="constrained"), []
        walks = ["nbrw", "mh", "hdt-mh"]
        cases = [
            ("GitHub", "musae_git_edges.csv", "musae_git_target.csv", 37_700, "ml_target=1"),
            ("LastFM", "lastfm_asia_edges.csv", "lastfm_asia_target.csv", 7_624, "target=17"),
            ("Gnutella04", "p2p-Gnutella04.txt", None, 10_876, "label=1"),
            ("facebook", "facebook_combined.txt", None, 4_039, "label=1"),
        ]
        panels = iter(figure.subplots(1, 2))
        for name, edges, labels, nodes, question in cases:
            cells = compare(
                self.folder / edges,
                attributes=labels and self.folder / labels,
                random_labels=not labels,
                estimates=["degree", question],
                walker=walks,
                budget=[nodes // 20, nodes // 4],
                cost_model="nodes",
                runs=self.runs,
            ).results
            for asked in ("degree", question):
                for budget in (nodes // 20, nodes // 4):
                    scores = [cell.estimates[asked] for cell in cells if cell.budget == budget]
                    errors = [f"{s.nrmse:.3f} ± {s.nrmse_se:.3f}" for s in scores]
                    rows.append([name, asked, f"{budget:,}", *errors])
                if name == "Gnutella04":
                    self._draw_errors(next(panels), asked, cells)
        table("NRMSE under the nodes cost", ["Graph", "Estimate", "Budget", *walks], rows)
        return figure

    @staticmethod
    def _draw_errors(axes, asked, cells):
        def height(cell):
            return cell.estimates[asked].nrmse, cell.estimates[asked].nrmse_se

        title = "Mean degree" if asked == "degree" else "A random label"
        draw(axes, f"{title} on Gnutella04", cells, height, "NRMSE")
        axes.set_ylim(bottom=0)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    output = Path(sys.argv[2])
    output.mkdir(parents=True, exist_ok=True)
    experiments = Experiments(Path(sys.argv[1]), int(sys.argv[3]) if sys.argv[3:] else 1000)
    parts = ["distances", "starts_and_priors", "forgetting", "admission", "plots", "trap"]
    for part in sys.argv[4:] or parts:
        if figure := getattr(experiments, part)():
            figure.savefig(output / f"{'paper' if part == 'plots' else part}.png", dpi=90)

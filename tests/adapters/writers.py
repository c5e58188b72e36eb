"""Random graphs, written as other programs write them by default.

NetworkX, igraph, pandas and NumPy write their own files. R, Gephi, Excel and Netzschleuder are
imitated from their documentation.
"""

from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd

NAMINGS = {
    "from 0": lambda n: n,
    "from 1": lambda n: n + 1,
    "sparse": lambda n: 99_990 + 5 * n,
    "long": lambda n: 1294031234567890123 + 7919 * n,
    "words": lambda n: f"user{n}",
    "blanks": lambda n: f"{'Red Grey Blue'.split()[n % 3]} Fox{n}",  # noqa: SIM905
    "commas": lambda n: f"Lee{n}, Ann",
    "tuples": lambda n: (n // 3, n % 3),
}


def random_graph(random):
    """With `weight` on some, isolated nodes in some, and `age`, `bot` and `town` with gaps."""
    size = random.choice([4, 6, 12, 40])
    graph = nx.gnm_random_graph(size, random.randint(size, 2 * size), seed=random)
    if random.random() < 0.6:
        graph.remove_nodes_from(list(nx.isolates(graph)))
    name, order = NAMINGS[random.choice(list(NAMINGS))], random.sample(list(graph), len(graph))
    named = nx.Graph()
    for node in order if random.random() < 0.5 else graph:
        values = {
            "age": 20.5 + node,
            "bot": node % 3 == 0,
            "town": "Bonn" if node % 2 else "Le Mans",
        }
        named.add_node(
            name(node), **{k: v for k, v in values.items() if k == "bot" or node % 5 != 1}
        )
    weigh = random.choice(
        [None, None, lambda: random.randint(1, 5), lambda: 0.25 + random.random()]
    )
    for a, b in graph.edges:
        named.add_edge(name(a), name(b), **({"weight": weigh()} if weigh else {}))
    return named


def edge_frame(graph, names=("source", "target")):
    return nx.to_pandas_edgelist(as_text(graph, tuple), *names)


def with_isolates(graph):
    """pandas makes floats of a column with gaps."""
    rows = [
        *as_text(graph, tuple).edges,
        *((node, None) for node in nx.isolates(as_text(graph, tuple))),
    ]
    return pd.DataFrame(rows, columns=["from", "to"])


def node_frame(graph):
    return pd.DataFrame(
        [values for _, values in graph.nodes(data=True)], as_text(graph, tuple).nodes
    )


def as_text(graph, kind=object):
    return nx.relabel_nodes(graph, lambda node: str(node) if isinstance(node, kind) else node)


def in_igraph(graph):
    copy = igraph.Graph.from_networkx(as_text(graph), vertex_attr_hashable="name")
    return copy


def r_table(frame, path, separator=" ", *, row_names=True):
    def cell(value):
        if isinstance(value, str) or (isinstance(value, int) and value > 2**53):
            return f'"{value}"'
        if pd.isna(value):
            return "NA"
        text = str(value).upper().replace("100000", "1e+05" if value == 100_000 else "100000")
        return text.replace(".", "," if separator == ";" else ".")

    corner = ['""'] * (row_names and separator != " ")
    lines = [corner + [f'"{name}"' for name in frame.columns]]
    for label, *values in frame.astype(object).itertuples():
        label = label + 1 if isinstance(frame.index, pd.RangeIndex) else label
        lines.append([f'"{label}"'] * row_names + list(map(cell, values)))
    Path(path).write_text("".join(separator.join(line) + "\n" for line in lines))


def excel(frame, path):
    frame.to_csv(
        path, sep=";", decimal=",", index=False, encoding="utf-8-sig", lineterminator="\r\n"
    )


def gephi_edges(graph, path):
    frame = edge_frame(graph, ("Source", "Target"))[["Source", "Target"]]
    frame.assign(Type="Undirected", Id=frame.index, Label="", Weight=1.0).to_csv(path, index=False)


def gephi_list(graph, path):
    lines = (";".join(map(str, [node, *graph[node]])) + "\n" for node in graph)
    Path(path).write_text("".join(lines))


def adjacency(graph):
    return nx.to_pandas_adjacency(as_text(graph, tuple))


def netzschleuder(frame, path):
    Path(path).write_text(
        f"# {', '.join(frame.columns)}\n" + frame.to_csv(index=False, header=False)
    )


def by_position(graph):
    return nx.convert_node_labels_to_integers(graph)


KEEP_IDS = {
    "networkx edgelist": nx.write_edgelist,
    "networkx bare": lambda g, p: nx.write_edgelist(g, p, data=False),
    "networkx commas": lambda g, p: nx.write_edgelist(g, p, delimiter=","),
    "networkx tabs": lambda g, p: nx.write_edgelist(g, p, delimiter="\t"),
    "networkx weighted": nx.write_weighted_edgelist,
    "networkx adjlist": nx.write_adjlist,
    "networkx multiline": nx.write_multiline_adjlist,
    "networkx graphml": nx.write_graphml,
    "networkx gexf": lambda g, p: nx.write_gexf(as_text(g), p),
    "networkx gml": lambda g, p: nx.write_gml(as_text(g), p),
    "networkx pajek": lambda g, p: nx.write_pajek(nx.Graph(as_text(g).edges), p),
    "pandas": lambda g, p: edge_frame(g).to_csv(p),
    "pandas no index": lambda g, p: edge_frame(g).to_csv(p, index=False),
    "pandas own names": lambda g, p: edge_frame(g, ("who", "whom")).to_csv(p, sep="\t"),
    "pandas unnamed": lambda g, p: pd.DataFrame(edge_frame(g).iloc[:, :2].to_numpy()).to_csv(p),
    "pandas no header": lambda g, p: edge_frame(g).to_csv(p, header=False),
    "pandas isolates": lambda g, p: with_isolates(g).to_csv(p, index=False),
    "pandas matrix": lambda g, p: adjacency(g).to_csv(p),
    "R table": lambda g, p: r_table(edge_frame(g, ("V1", "V2")), p),
    "R csv": lambda g, p: r_table(edge_frame(g, ("from", "to")), p, ","),
    "R csv2": lambda g, p: r_table(edge_frame(g, ("ego", "friend")), p, ";"),
    "R no row names": lambda g, p: r_table(edge_frame(g, ("V1", "V2")), p, row_names=False),
    "R matrix": lambda g, p: r_table(adjacency(g).rename(index=str), p),
    "Gephi edges": gephi_edges,
    "Gephi list": gephi_list,
    "Gephi matrix": lambda g, p: adjacency(g).to_csv(p, sep=";"),
    "Excel": lambda g, p: excel(edge_frame(g), p),
}
NUMBER_IDS = {
    "igraph edgelist": lambda g, p: in_igraph(g).write_edgelist(p),
    "igraph ncol": lambda g, p: in_igraph(g).write_ncol(p, names=None, weights=None),
    "igraph lgl": lambda g, p: in_igraph(g).write_lgl(
        p, None, "weight" if nx.is_weighted(g) else None
    ),
    "igraph adjacency": lambda g, p: in_igraph(g).write_adjacency(p),
    "igraph frame": lambda g, p: in_igraph(g).get_edge_dataframe().to_csv(p),
    "NumPy matrix": lambda g, p: np.savetxt(p, nx.to_numpy_array(g)),
    "Netzschleuder": lambda g, p: netzschleuder(edge_frame(by_position(g)), p),
}
"""These name each node by its position."""
ATTRIBUTES = {
    "pandas index": lambda g, p: node_frame(g).to_csv(p),
    "pandas column": lambda g, p: node_frame(g).reset_index(names="account").to_csv(p),
    "R row names": lambda g, p: r_table(node_frame(g).rename(index=str), p),
    "R column": lambda g, p: r_table(node_frame(g).reset_index(names="name"), p),
    "R csv2": lambda g, p: r_table(node_frame(g).reset_index(names="person"), p, ";"),
    "Gephi": lambda g, p: node_frame(g).rename_axis("Id").to_csv(p),
    "Excel": lambda g, p: excel(node_frame(g).reset_index(names="ID"), p),
}
NUMBERED_ATTRIBUTES = {
    "igraph": lambda g, p: in_igraph(g).get_vertex_dataframe().to_csv(p),
    "Netzschleuder": lambda g, p: netzschleuder(
        node_frame(g).reset_index(names="name").reset_index(), p
    ),
}

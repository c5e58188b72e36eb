"""Reading a large edge list, against igraph's `Read_Ncol`.

Needs: pip install igraph
"""

import tempfile
from pathlib import Path

import numpy as np
from measuring import in_fresh_process

SMALL, LARGE = 1_000_000, 10_000_000
REPEATS = 3


def measure(path: Path, form: str, edges: int, nodes: int) -> tuple[float, float, float]:
    """The best seconds of graphpoll and of igraph, taking turns, and graphpoll's peak megabytes."""
    np.savetxt(path, np.random.default_rng(1).integers(nodes, size=(edges, 2)), form)
    own, peer = [], []
    for _ in range(REPEATS):
        own.append(in_fresh_process("from adapters import read_graph", f"read_graph('{path}')"))
        peer.append(
            in_fresh_process("import igraph", f"igraph.Graph.Read_Ncol('{path}', directed=False)")
        )
    return min(own)[0], min(peer)[0], max(megabytes for _, megabytes in own)


with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "edges.txt")
    for kind, form in (("numbers", "%d"), ("names", "user%d")):
        own_small, peer_small, _ = measure(path, form, SMALL, SMALL // 10)
        # A table of more ids fits the processor's cache less, so the nodes are varied apart.
        for nodes in (LARGE // 10, SMALL // 10):
            own, peer, megabytes = measure(path, form, LARGE, nodes)
            print(
                f"{LARGE:,} edges between {nodes:,} {kind}: {own:.1f} s against {peer:.1f} s, "
                f"ratio {own / peer:.2f}; {megabytes:.0f} MB; "
                f"time an edge {own / own_small * SMALL / LARGE:.2f} of that at {SMALL:,} edges "
                f"(igraph {peer / peer_small * SMALL / LARGE:.2f})",
                flush=True,
            )

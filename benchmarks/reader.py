"""Reading a large edge list, against igraph's `Read_Ncol`.

Needs: pip install igraph
"""

import tempfile
from pathlib import Path

import numpy as np
from measuring import in_fresh_process

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "edges.txt")
    for kind, form in (("numbers", "%d"), ("names", "user%d")):
        times = []
        for edges in (1_000_000, 3_000_000, 10_000_000):
            np.savetxt(path, np.random.default_rng(1).integers(edges // 10, size=(edges, 2)), form)
            own, megabytes = in_fresh_process(
                "from adapters import read_graph", f"read_graph('{path}')"
            )
            peer, _ = in_fresh_process(
                "from igraph import Graph", f"Graph.Read_Ncol('{path}', directed=False)"
            )
            times.append(own / edges)
            print(
                f"{edges:,} edges between {kind}: {own:.1f} s against {peer:.1f} s, "
                f"ratio {own / peer:.2f}; {megabytes:.0f} MB; "
                f"time an edge {times[-1] / times[0]:.2f} of the first"
            )

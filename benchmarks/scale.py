"""A usual crawl of 20,000 accounts and one of ten times that, over HTTP."""

import tempfile
from pathlib import Path

import numpy as np
from measuring import in_fresh_process, serving

from adapters.mock.network import generate_network

ACCOUNTS, USUAL = 1_000_000, 20_000

with tempfile.TemporaryDirectory() as folder:
    edges = generate_network(ACCOUNTS).adjacency().tocoo()
    pairs = np.column_stack([edges.row, edges.col])[edges.row < edges.col]
    np.savetxt(Path(folder, "edges.txt"), pairs, "%d")
    with serving(Path(folder, "edges.txt"), "--batch", 5) as url:
        figures = []
        for nodes in (USUAL, 10 * USUAL):
            options = (
                f"budget={nodes}, cost_model='nodes', walkers=8, db='{folder}/{nodes}.db', seed=1"
            )
            work = f"result = crawl_sync({url!r}, {options}); assert result.read > 0.99 * {nodes}"
            seconds, megabytes = in_fresh_process("from crawler import crawl_sync", work)
            figures.append((1000 * seconds / nodes, megabytes))
            print(f"{nodes:,} accounts: {figures[-1][0]:.2f} ms each, {megabytes:.0f} MB")
        print("ratios: time {:.2f}, memory {:.2f}".format(*np.divide(figures[1], figures[0])))

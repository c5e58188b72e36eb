"""Replay SNAP's LastFM graph as a slow remote service. The hours are simulated.

The graph is downloaded once, unless GRAPHPOLL_SNAP_DIR names a folder that holds it.
"""

from graphpoll import crawl_sync

result = crawl_sync(
    "snap:lastfm", budget=1500, rates="150/h", estimates=["degree", "target=17"], seed=1
)
print(result)

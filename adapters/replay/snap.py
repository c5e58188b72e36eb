"""Graphs of the Stanford Large Network Dataset Collection, by name."""

import os
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from adapters.errors import InputError, ServiceError
from adapters.files import read_graph
from adapters.graph import Graph
from adapters.values.dialect import Dialect

HOME = "https://snap.stanford.edu/data/"


@dataclass(frozen=True)
class Dataset:
    archive: str
    edge_file: str
    nodes: int
    edges: int
    attribute_file: str | None = None


DATASETS = {
    "facebook": Dataset("facebook_combined.txt.gz", "facebook_combined.txt", 4039, 88234),
    "gnutella04": Dataset("p2p-Gnutella04.txt.gz", "p2p-Gnutella04.txt", 10876, 39994),
    "gnutella08": Dataset("p2p-Gnutella08.txt.gz", "p2p-Gnutella08.txt", 6301, 20777),
    "as733": Dataset("as20000102.txt.gz", "as20000102.txt", 6474, 12572),
    "gplus": Dataset("gplus_combined.txt.gz", "gplus_combined.txt", 107614, 12238285),
    "github": Dataset(
        "git_web_ml.zip", "musae_git_edges.csv", 37700, 289003, "musae_git_target.csv"
    ),
    "lastfm": Dataset(
        "lastfm_asia.zip", "lastfm_asia_edges.csv", 7624, 27806, "lastfm_asia_target.csv"
    ),
}


def find_dataset(name: str) -> Dataset | None:
    """Match our name or SNAP's own, such as `p2p-Gnutella04`, `ego-Facebook` or `AS-733`."""
    wanted = _squeeze(name)
    for key, dataset in DATASETS.items():
        names = (key, f"ego{key}", f"musae{key}", dataset.archive.split(".")[0])
        if wanted in map(_squeeze, names):
            return dataset
    return None


def _squeeze(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))


def load_dataset(dataset: Dataset, folder: Path | None, attributes: Path | None = None) -> Graph:
    """Read a dataset from the user's folder, or else from the cache, downloading it once."""
    if folder is None and "GRAPHPOLL_SNAP_DIR" in os.environ:
        folder = Path(os.environ["GRAPHPOLL_SNAP_DIR"])
    path = _in_folder(dataset, folder) if folder else _download(dataset)
    try:
        return _read_checked(dataset, path, attributes)
    except InputError as error:
        if folder or attributes:
            raise
        path.unlink()
        raise ServiceError(f"The download was damaged and was removed. {error}") from error


def _read_checked(dataset: Dataset, path: Path, attributes: Path | None) -> Graph:
    edges, labels = Dialect(member=dataset.edge_file), Dialect()
    if attributes is None and dataset.attribute_file:
        attributes = path if path.suffix == ".zip" else path.with_name(dataset.attribute_file)
        labels = replace(labels, member=dataset.attribute_file)
    graph = read_graph(path, attributes, dialect=edges, attribute_dialect=labels)
    # Counts outlive the repacking and changes of line end that would break a checksum.
    if (len(graph), graph.edges) != (dataset.nodes, dataset.edges):
        raise InputError(
            f"{path} has {len(graph):,} nodes and {graph.edges:,} edges, but SNAP's graph has "
            f"{dataset.nodes:,} and {dataset.edges:,}. Fetch it again."
        )
    return graph


def _in_folder(dataset: Dataset, folder: Path) -> Path:
    for name in (dataset.edge_file, dataset.archive):
        # A zip unpacks into a folder of its own, and some tools put that in another.
        for path in chain([folder / name], *(sorted(folder.glob(n * "*/" + name)) for n in (1, 2))):
            if path.is_file():
                return path
    raise InputError(
        f"{folder} holds neither {dataset.edge_file} nor {dataset.archive}. "
        f"Download {HOME}{dataset.archive} into it."
    )


def _download(dataset: Dataset) -> Path:
    import pooch

    url = os.environ.get("GRAPHPOLL_SNAP_URL", HOME).rstrip("/") + "/" + dataset.archive
    cache = os.environ.get("GRAPHPOLL_CACHE") or pooch.os_cache("graphpoll")
    pooch.get_logger().setLevel("WARNING")
    try:
        return Path(pooch.retrieve(url, known_hash=None, fname=dataset.archive, path=cache))
    except OSError as error:
        raise ServiceError(
            f"Could not download {url} ({type(error).__name__}). Check the connection, "
            "or put the file in a folder and pass --snap-dir."
        ) from error

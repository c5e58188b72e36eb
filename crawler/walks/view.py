"""All that a walk can see."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeAlias

NOWHERE = -1


class View(Protocol):
    """The graph, one paid question at a time. Nodes are opaque integers.

    Asking about a node buys the answer. A live crawl abandons the step to do so, then runs it
    again with the same random numbers, so a step must change nothing but what it returns.
    """

    @property
    def alpha(self) -> float:
        """The strength of self-repellence; 0 for none."""

    @property
    def balancing(self) -> int:
        """Which of `BALANCINGS` weighs the tries of a multiple-try step."""

    @property
    def forgetful(self) -> bool:
        """Whether a node without visits may be one whose count was evicted."""

    def random(self) -> float:
        """Uniform on [0, 1)."""

    def neighbors(self, node: int) -> Sequence[int]:
        """Empty if the node cannot be read."""

    def degree(self, node: int) -> int:
        """0 if the node cannot be read. Where profiles are sold, it is cheaper than the list."""

    def prefetch(self, nodes: Sequence[int]) -> None:
        """Buy the degrees and weights of these nodes together."""

    def log_weight(self, node: int) -> float:
        """log mu: the unnormalised target that the samples should follow."""

    def log_density(self, node: int) -> float:
        """log(pi / d), under the history-driven target if alpha is positive."""

    def prior(self, node: int) -> float:
        """The count that a node has before any visit."""

    def visits(self, node: int) -> float:
        """How often this walker has stood on the node."""

    def note_imputed(self, node: int, visits: float) -> None:
        """A forgotten count was taken to be this. The view may keep it once the step is done."""

    def standing(self) -> int:
        """The node at which the current step began."""

    def count_pair(self) -> None:
        """Note one evaluation of a pair of nodes, which the `paper` cost model charges."""


Step: TypeAlias = Callable[[View, int, int], tuple[int, int]]
"""(view, node, memory) to (node, memory). Memory is the walk's own, and starts as `NOWHERE`."""

Law: TypeAlias = Callable[[View, int], float]
"""The logarithm of a readable node's long-run share of the visits, up to a constant."""


def any_of(view: View, nodes: Sequence[int]) -> int:
    return nodes[int(view.random() * len(nodes))]


def any_other(view: View, nodes: Sequence[int], avoided: int) -> int:
    """A uniform choice that is not `avoided`, unless there is no other."""
    chosen = any_of(view, nodes)
    while chosen == avoided and len(nodes) > 1:
        chosen = any_of(view, nodes)
    return chosen

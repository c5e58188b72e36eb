"""The walks by name."""

from dataclasses import dataclass, replace

from crawler.walks.mh import mh
from crawler.walks.mhda import mhda
from crawler.walks.mhdr import mhdr
from crawler.walks.mtm import mtm
from crawler.walks.simple import nbrw, srw
from crawler.walks.srrw import srrw
from crawler.walks.two_cycle import two_cycle
from crawler.walks.view import Law, Step


@dataclass(frozen=True)
class Walk:
    """A step function under a name."""

    name: str
    step: Step
    self_repellent: bool = False
    follows_degree: bool = False
    """Whether it ignores the target, and visits nodes in proportion to their degree."""
    compiled: bool = False
    """Whether the lab may compile the step with numba."""
    log_stationary: Law | None = None
    """How often it visits each node, if that is not as the target says."""

    @property
    def is_history_driven(self) -> bool:
        """Whether its counts act through the target alone."""
        return self.self_repellent and self.step is not srrw and not self.follows_degree


def hdt(base: Walk) -> Walk:
    """The same sampler, handed the history-driven target."""
    return replace(base, name=f"hdt-{base.name}", self_repellent=True)


AUTO = Walk("auto", nbrw, follows_degree=True, compiled=True)
"""It leaves the choice of design to `crawler.designs`. As a plain chain it takes this step."""

_STEPS = {"mh": mh, "mtm": mtm, "mhda": mhda, "mhdr": mhdr, "2cycle": two_cycle}
_SAMPLERS = [Walk(name, step, compiled=True) for name, step in _STEPS.items()]
WALKS = {
    walk.name: walk
    for walk in (
        AUTO,
        Walk("srw", srw, follows_degree=True, compiled=True),
        Walk("nbrw", nbrw, follows_degree=True, compiled=True),
        *_SAMPLERS,
        Walk("srrw", srrw, self_repellent=True, compiled=True),
        *map(hdt, _SAMPLERS),
    )
}

"""Two reversible samplers in turn, which together are not reversible."""

from crawler.walks.mh import mh
from crawler.walks.mtm import mtm
from crawler.walks.view import View


def two_cycle(view: View, here: int, turn: int) -> tuple[int, int]:
    """`mtm` while `turn` is negative, as it is at first; then `mh`."""
    if turn < 0:
        return mtm(view, here, -turn)
    return mh(view, here, -turn)

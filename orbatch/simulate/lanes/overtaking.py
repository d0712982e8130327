"""How often a block's patients start against an order that they were meant to keep."""

from typing import NamedTuple

from orbatch.simulate.compiled import compiled_inner
from orbatch.simulate.days import LATENESS, NO_SHOW, PREOP, Days
from orbatch.simulate.department import Ints, ints
from orbatch.simulate.lanes.layout import TICK_BITS
from orbatch.simulate.lanes.tables import is_drawn
from orbatch.simulate.lanes.vector import Vector, fill, least, table


class KeptOrder(NamedTuple):
    """Pairs of patients in one running order, and what a search pays when a pair starts the other way round."""

    ahead: Ints
    behind: Ints
    deadline_s: Ints  # of the one ahead
    patience_s: int
    price: float


NO_ORDER = KeptOrder(ints([]), ints([]), ints([]), 0, 0.0)


@compiled_inner
def overtakings(kept: KeptOrder, started: Days, arrivals_min: Ints, block: Days) -> Vector:
    """The pairs in which the one behind started while the one ahead, who came in time, was still waiting."""
    count = fill(0)
    for pair in range(len(kept.ahead)):
        ahead, behind = kept.ahead[pair], kept.behind[pair]
        if arrivals_min[ahead] <= arrivals_min[behind]:  # or bounds have overruled the order
            waits_until = least(table(started)[ahead], kept.deadline_s[pair] << TICK_BITS)
            is_overtaken = (table(started)[behind] < waits_until) & (table(block[PREOP])[ahead] != NO_SHOW)
            if is_drawn(block, LATENESS):
                is_overtaken &= table(block[LATENESS])[ahead] < kept.patience_s
            count -= is_overtaken
    return count

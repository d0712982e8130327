"""What a chain pays when a full holding area changes an order that the user asked for.

One who gets no bed in time loses their place in the running order. Unless that costs something, a search reorders
lists against `keep_order` and `goes` by calling patients when holding is full.
"""

from orbatch.instance.model import Instance
from orbatch.plan.order import Precedence, in_running_order, precedences
from orbatch.simulate.department import department_of, ints
from orbatch.simulate.lanes.judge import KeptOrder

_PRICE = 1.25  # cancellations, so that overtaking does not pay even where it saves one


def pairs_at_risk(instance: Instance) -> list[Precedence]:
    if not instance.holding_beds:
        return []
    return [pair for pair in precedences(instance) if in_running_order(instance, pair.ahead, pair.behind)]


def kept_order_of(instance: Instance) -> KeptOrder:
    pairs = pairs_at_risk(instance)
    return KeptOrder(
        ints(pair.ahead for pair in pairs),
        ints(pair.behind for pair in pairs),
        department_of(instance).patience,
        price=_PRICE * instance.weights.cancellation,
    )

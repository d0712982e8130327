"""What the annealer pays when a full holding area changes an order that the user asked for.

One who gets no bed in time loses their place in the running order. Unless that costs something, a search reorders
lists against `keep_order` and `goes` by calling patients when holding is full.
"""

from itertools import combinations

from orbatch.instance.model import Instance
from orbatch.plan.order import place
from orbatch.simulate.department import department_of, ints
from orbatch.simulate.lanes.overtaking import KeptOrder

_PRICE = 1.25  # cancellations, so that overtaking does not pay even where it saves one


def pairs_at_risk(instance: Instance) -> list[tuple[int, int]]:
    """Not only neighbours, since several may pass one who has lost their place."""
    if instance.patience is None or not instance.holding_beds:
        return []
    return [
        (ahead, behind)
        for patients in instance.surgeon_lists
        for ahead, behind in combinations(sorted(patients, key=lambda one: place(instance, one)), 2)
        if instance.keep_order or instance.cases[ahead].goes != instance.cases[behind].goes
    ]


def kept_order_of(instance: Instance) -> KeptOrder:
    ahead, behind = ints(pairs_at_risk(instance)).reshape(-1, 2).T.copy()
    department, price = department_of(instance), _PRICE * instance.weights.cancellation
    return KeptOrder(ahead, behind, department.deadline[ahead], department.patience, price)

"""Check a MILP solution by walking through it slot by slot, with none of the formulation's code."""

from collections.abc import Iterator

import numpy as np

from orbatch.plan.slots import Flows, SlottedDay
from orbatch.simulate.department import Floats, Ints

_TOLERANCE = 1e-4


def violations(day: SlottedDay, flows: Flows) -> Iterator[str]:
    """The name of each rule that `flows` breaks."""
    types, routes = np.arange(len(day.members)), np.arange(len(day.route_type))
    surgery, recovery, turnover = (
        stage[day.route_type] for stage in (day.surgery, day.recovery, day.turnover)
    )
    in_preop, ready = np.zeros((2, len(types)))
    in_surgery, ended, in_turnover, in_pacu, gone = np.zeros((5, len(routes)))
    left_room = np.zeros((len(routes), day.slots))

    def earlier(flow: Floats, rows: Ints, slots: Ints) -> Floats:
        return np.where(slots >= 0, flow[rows, slots.clip(0)], 0)

    def per(group: Ints, amounts: Floats, groups: int) -> Floats:
        return np.bincount(group, amounts, minlength=groups).astype(np.float64)

    for slot in range(day.slots):
        arriving, starting, recovering = (
            flows.arrivals[:, slot],
            flows.surgeries[:, slot],
            flows.recoveries[:, slot],
        )
        prepared = earlier(flows.arrivals, types, slot - day.preop)
        ending = earlier(flows.surgeries, routes, slot - surgery)
        leaving = earlier(flows.recoveries, routes, slot - recovery)
        left_room[:, slot] = recovering if day.blocking else ending
        in_preop += arriving - prepared
        ready += prepared - per(day.route_type, starting, len(types))
        in_surgery += starting - ending
        ended += ending - recovering
        in_turnover += left_room[:, slot] - earlier(left_room, routes, slot - turnover)
        in_pacu += recovering - leaving
        gone += leaving

        rooms_open = day.rooms_open[:, slot]
        operating = per(day.route_pool, in_surgery, len(rooms_open))
        rooms_held = per(day.route_pool, in_turnover + day.blocking * ended, len(rooms_open))
        surgeons_busy = per(day.surgeon[day.route_type], in_surgery, len(day.surgeons_open))
        excess = {
            "a negative flow": -min(arriving.min(), starting.min(), recovering.min()),
            "stages out of sequence": -min(ready.min(), ended.min()),
            "arrival bounds": arriving @ (1 - day.may_arrive[:, slot]),
            "holding beds": in_preop.sum() + day.blocking * ready.sum() - (day.holding_beds or np.inf),
            "surgeons": (surgeons_busy - day.surgeons_open[:, slot]).max(),
            "rooms": (operating + (rooms_open > 0) * rooms_held - rooms_open).max(),
            "PACU capacity": in_pacu @ day.pacu_load[day.route_type] - (day.pacu_capacity or np.inf),
        }
        yield from (f"{rule} in slot {slot}" for rule, amount in excess.items() if amount > _TOLERANCE)

    if np.abs(per(day.route_type, gone, len(types)) - day.patients).max() > _TOLERANCE:
        yield "patients left unserved"
    arrived = flows.arrivals.cumsum(axis=1)
    if any((arrived[after] - arrived[before]).max() > _TOLERANCE for before, after in day.in_order):
        yield "keep_order"

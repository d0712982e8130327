"""Equations (2) to (11) of the paper in cvxpy, with named rooms, turnover, blocking and arrival bounds.

Only the cumulative variables X of (4) are kept: x, q and r are differences of them.
"""

from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from orbatch.plan.slots import SLOT_MIN, Flows, SlottedDay
from orbatch.simulate.department import Ints

Expression = Any
Constraints = list[Any]

# (3) prices a slot at home like a slot in the holding area, so alone it would leave arrivals arbitrary.
ON_SITE_SURCHARGE = 0.01


class Formulation:
    """The IP when `integer` is true. Otherwise the BLP, in which only `open` is integer."""

    def __init__(self, day: SlottedDay, integer: bool) -> None:
        self.day, self.integer = day, integer
        types = len(day.members)
        self.arrived = self._cumulative(day.patients)  # X_1tp
        self.started = self._cumulative(day.patients[day.route_type])  # X_2tp, by route
        self.recovering = self._cumulative(day.patients[day.route_type])  # X_3tp, by route
        self.open = cp.Variable(day.slots, boolean=True)  # someone has yet to leave; the sum is m
        self.by_type = _adding(day.route_type, types)

        self.ready = _delayed(self.arrived, day.preop)
        self.ended = _delayed(self.started, day.surgery[day.route_type])
        self.discharged = _delayed(self.by_type @ self.recovering, day.recovery)
        self.left_holding = self.by_type @ self.started if day.blocking else self.ready
        self.left_room = self.recovering if day.blocking else self.ended
        self.everyone = np.outer(day.patients, np.ones(day.slots))

    def problem(self) -> cp.Problem:
        families = [
            self.counts_only_grow,
            self.stages_in_sequence,
            self.arrivals_within_bounds,
            self.arrivals_in_order,
            self.holding_beds,
            self.surgeons,
            self.rooms,
            self.pacu,
            self.everyone_is_served,
        ]
        return cp.Problem(
            cp.Minimize(self.cost()), [constraint for family in families for constraint in family()]
        )

    def cost(self) -> Expression:
        """(2), in hours, with gamma and beta from the instance's weights."""
        day, weights = self.day, self.day.weights
        at_home = cp.sum(self.everyone - self.arrived)
        on_site = cp.sum(self.ready) - cp.sum(self.started) + cp.sum(self.ended) - cp.sum(self.recovering)
        queueing = (at_home + (1 + ON_SITE_SURCHARGE) * on_site) / day.patients.sum()
        overtime = cp.sum((self.started - self.left_room) @ day.overtime)
        in_slots = (
            weights.wait * queueing + weights.completion * cp.sum(self.open) + weights.overtime * overtime
        )
        return in_slots * SLOT_MIN / 60

    def counts_only_grow(self) -> Constraints:
        """(4), with x >= 0."""
        return [stage[:, 1:] >= stage[:, :-1] for stage in (self.arrived, self.started, self.recovering)]

    def stages_in_sequence(self) -> Constraints:
        """(3), with q >= 0."""
        return [self.by_type @ self.started <= self.ready, self.recovering <= self.ended]

    def arrivals_within_bounds(self) -> Constraints:
        arriving = self.arrived - _delayed(self.arrived, np.ones_like(self.day.preop))
        return [cp.multiply(arriving, 1 - self.day.may_arrive) == 0]

    def arrivals_in_order(self) -> Constraints:
        if not self.day.in_order:
            return []
        before, after = map(list, zip(*self.day.in_order, strict=True))
        return [self.arrived[before, :] >= self.arrived[after, :]]

    def holding_beds(self) -> Constraints:
        """(5)"""
        in_beds = cp.sum(self.arrived - self.left_holding, axis=0)
        return [in_beds <= self.day.holding_beds] if self.day.holding_beds else []

    def surgeons(self) -> Constraints:
        """(7)"""
        by_surgeon = _adding(self.day.surgeon[self.day.route_type], len(self.day.surgeons_open))
        return [by_surgeon @ (self.started - self.ended) <= self.day.surgeons_open]

    def rooms(self) -> Constraints:
        """(8). A room's last turnover may run past its window, as it may in a real day."""
        day = self.day
        by_pool = _adding(day.route_pool, len(day.rooms_open))
        cleaned = _delayed(self.left_room, day.turnover[day.route_type])
        return [
            by_pool @ (self.started - self.ended) <= day.rooms_open,
            by_pool @ (self.started - cleaned) <= _while_closed(day.rooms_open),
        ]

    def pacu(self) -> Constraints:
        """(6)"""
        load = self.day.pacu_load @ (self.by_type @ self.recovering - self.discharged)
        return [load <= self.day.pacu_capacity] if self.day.pacu_capacity else []

    def everyone_is_served(self) -> Constraints:
        """(9) to (11). An indicator that never rises again needs no big M."""
        may_remain = self.day.patients[:, None] @ cp.reshape(self.open, (1, self.day.slots), order="C")
        return [
            self.everyone - self.discharged <= may_remain,
            self.open[1:] <= self.open[:-1],
            self.open[-1] == 0,
        ]

    def flows(self) -> Flows:
        stages = (stage.value for stage in (self.arrived, self.started, self.recovering))
        return Flows(*(np.diff(np.rint(counts) if self.integer else counts, prepend=0) for counts in stages))

    def _cumulative(self, most: Ints) -> Expression:
        bound = np.outer(most, np.ones(self.day.slots))
        return cp.Variable(bound.shape, integer=self.integer, bounds=[np.zeros(bound.shape), bound])


def _while_closed(rooms_open: Ints) -> Ints:
    """Where nothing can start, allow as many rooms in use as were ever open before."""
    return np.where(rooms_open > 0, rooms_open, np.maximum.accumulate(rooms_open, axis=1))


def _adding(group: Ints, groups: int) -> Any:
    """The matrix that adds up the rows of each group."""
    return sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))), shape=(groups, len(group)))


def _delayed(counts: Expression, delay: Ints) -> Expression:
    """X at t - d, with its own d in each row, and 0 before the day begins."""
    rows, slots = counts.shape
    row, slot = np.nonzero(np.arange(slots) >= delay[:, None])
    cell = row * slots + slot
    shift = sparse.csr_array((np.ones(len(cell)), (cell, cell - delay[row])), shape=(rows * slots,) * 2)
    return cp.reshape(shift @ cp.vec(counts, order="C"), (rows, slots), order="C")

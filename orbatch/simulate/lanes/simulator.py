"""The lane kernel as its callers hold it: bound to one department, with the arrays in which it answers."""

from typing import NamedTuple

import numpy as np

from orbatch.simulate import kernel
from orbatch.simulate.binding import Binding, bind, call, empty_binding
from orbatch.simulate.compiled import Call, compiled, compiled_inline, make
from orbatch.simulate.days import Days
from orbatch.simulate.department import Arrivals, Department, Ints
from orbatch.simulate.evaluation import Totals
from orbatch.simulate.lanes.blocks import Blocks, aligned
from orbatch.simulate.lanes.overtaking import NO_ORDER, KeptOrder, overtakings
from orbatch.simulate.lanes.rough import rough_block
from orbatch.simulate.lanes.totals import Workspace, sweep_block, workspace
from orbatch.simulate.lanes.vector import LANES, table
from orbatch.simulate.measures import MEASURES

_ROWS = len(MEASURES)


class Simulator(NamedTuple):
    """Each thread needs its own, and it cannot be sent to another process. The arrays hold the last block."""

    kernel: Binding
    totals: Totals
    list_ends: Days  # seconds, by list and lane
    started: Days  # in ticks, by patient and lane
    kept: KeptOrder
    overtakings: Days  # of that order, in one row


class Outcome(NamedTuple):
    totals: Totals
    list_ends_s: Blocks  # by block, list and lane
    overtakings: Days  # by block and lane


def simulator_for(department: Department, kept: KeptOrder = NO_ORDER, rough: bool = False) -> Simulator:
    simulator, binds = unbound_simulator(department, rough)
    make(binds)
    return simulator._replace(kept=kept)


def unbound_simulator(department: Department, rough: bool = False) -> tuple[Simulator, list[Call]]:
    """With the calls that make it ready. Until then it serves only to compile its callers."""
    general, binds_general = kernel.unbound_kernel(department, kernel.workspace(department))
    memory, like = workspace(department, general), (department.surgeon, department.surgeon, aligned(1, 1))
    simulator = Simulator(
        empty_binding(memory), memory.totals, memory.list_ends, memory.tables.started, NO_ORDER, aligned(1)
    )
    return simulator, [binds_general, (_bind_rough if rough else _bind, (simulator.kernel, memory, like))]


def simulate(simulator: Simulator, arrivals_min: Arrivals, blocks: Blocks) -> Outcome:
    """Every lane of `blocks` is a day."""
    totals, *others = make([blocks_call(simulator, arrivals_min, blocks)])[-3:]
    return Outcome(totals.reshape(2, _ROWS, -1), *others)


def blocks_call(simulator: Simulator, arrivals_min: Arrivals, blocks: Blocks) -> Call:
    arrivals_min = np.ascontiguousarray(arrivals_min, np.int64)
    results = np.empty((2, _ROWS, len(blocks), LANES)), aligned(len(blocks), len(simulator.list_ends))
    return _simulate_blocks, (
        simulator,
        arrivals_min,
        np.argsort(arrivals_min, kind="stable"),
        blocks,
        *results,
        aligned(len(blocks)),
    )


@compiled_inline
def simulate_block(simulator: Simulator, arrivals_min: Ints, order: Ints, block: Days) -> float:
    """As `sweep_block`. The arrays must be contiguous."""
    work = call(simulator.kernel, (arrivals_min, order, block))
    table(simulator.overtakings)[0] = overtakings(simulator.kept, simulator.started, arrivals_min, block)
    return work


@compiled
def _bind(binding: Binding, memory: Workspace, like: tuple[Ints, Ints, Days]) -> None:
    bind(binding, sweep_block, memory, like)


@compiled
def _bind_rough(binding: Binding, memory: Workspace, like: tuple[Ints, Ints, Days]) -> None:
    bind(binding, rough_block, memory, like)


@compiled
def _simulate_blocks(
    simulator: Simulator,
    arrivals_min: Ints,
    order: Ints,
    blocks: Blocks,
    totals: Totals,
    list_ends_s: Blocks,
    overtaken: Days,
) -> None:
    own_totals, own_ends, lists = simulator.totals, table(simulator.list_ends), len(simulator.list_ends)
    for block in range(len(blocks)):
        simulate_block(simulator, arrivals_min, order, blocks[block])
        for part in range(2):
            for row in range(_ROWS):
                for lane in range(LANES):
                    totals[part, row, block, lane] = own_totals[part, row, lane]
        for number in range(lists):
            table(list_ends_s)[block * lists + number] = own_ends[number]
        table(overtaken)[block] = table(simulator.overtakings)[0]

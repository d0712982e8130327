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


class Outcome(NamedTuple):
    totals: Totals
    list_ends_s: Blocks  # by block, list and lane


def simulator_for(department: Department) -> Simulator:
    simulator, binds = unbound_simulator(department)
    make(binds)
    return simulator


def unbound_simulator(department: Department) -> tuple[Simulator, list[Call]]:
    """With the calls that make it ready. Until then it serves only to compile its callers."""
    general, binds_general = kernel.unbound_kernel(department, kernel.workspace(department))
    memory, like = workspace(department, general), (department.surgeon, department.surgeon, aligned(1, 1))
    simulator = Simulator(empty_binding(memory), memory.totals, memory.list_ends, memory.tables.started)
    return simulator, [binds_general, (_bind, (simulator.kernel, memory, like))]


def simulate(simulator: Simulator, arrivals_min: Arrivals, blocks: Blocks) -> Outcome:
    """Every lane of `blocks` is a day."""
    totals, list_ends = make([blocks_call(simulator, arrivals_min, blocks)])[-2:]
    return Outcome(totals.reshape(2, _ROWS, -1), list_ends)


def blocks_call(simulator: Simulator, arrivals_min: Arrivals, blocks: Blocks) -> Call:
    arrivals_min = np.ascontiguousarray(arrivals_min, np.int64)
    results = np.empty((2, _ROWS, len(blocks), LANES)), aligned(len(blocks), len(simulator.list_ends))
    return _simulate_blocks, (
        simulator,
        arrivals_min,
        np.argsort(arrivals_min, kind="stable"),
        blocks,
        *results,
    )


@compiled_inline
def simulate_block(simulator: Simulator, arrivals_min: Ints, order: Ints, block: Days) -> float:
    """As `sweep_block`. The arrays must be contiguous."""
    return call(simulator.kernel, (arrivals_min, order, block))


@compiled
def _bind(binding: Binding, memory: Workspace, like: tuple[Ints, Ints, Days]) -> None:
    bind(binding, sweep_block, memory, like)


@compiled
def _simulate_blocks(
    simulator: Simulator,
    arrivals_min: Ints,
    order: Ints,
    blocks: Blocks,
    totals: Totals,
    list_ends_s: Blocks,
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

"""Holding and the PACU, each as one pass over a block of days, with a sorted list of the beds' free times."""

from orbatch.simulate.compiled import compiled_inline, compiled_inner
from orbatch.simulate.days import LATENESS, NO_SHOW, PREOP, RECOVERY, SURGERY, Days
from orbatch.simulate.department import Department, Ints
from orbatch.simulate.lanes.layout import TICK_BITS, Layout
from orbatch.simulate.lanes.tables import LOW, NEVER, SECOND, Tables, after, is_drawn, occupy, sort
from orbatch.simulate.lanes.vector import Table, Vector, anywhere, fill, greatest, least, table, where


@compiled_inline
def arrive(department: Department, layout: Layout, tables: Tables, arrivals_min: Ints, block: Days) -> None:
    """Find when each patient comes and, if some are late and beds may run short, in which order."""
    came, door = tables.came, tables.door
    for patient in range(len(arrivals_min)):
        came[patient] = 60 * arrivals_min[patient] << TICK_BITS
    if is_drawn(block, LATENESS):
        for patient in range(len(arrivals_min)):
            seconds = table(block[LATENESS])[patient] + 60 * arrivals_min[patient]
            came[patient] = greatest(seconds, department.opens) << TICK_BITS
            door[patient] = came[patient] | patient
        if department.holding_beds < len(arrivals_min):
            sort(door, layout.network, 0, len(layout.network))


@compiled_inner
def admit(
    department: Department, layout: Layout, tables: Tables, order: Ints, block: Days, beds: int
) -> None:
    """Find when each patient is ready, given when those before them started surgery. 0 `beds` are no limit."""
    came, fresh = tables.came, tables.fresh
    started, preops, free_at = tables.started, table(block[PREOP]), tables.places
    patients = len(order)
    for bed in range(beds):
        free_at[bed] = 0
    if beds == 0:
        for patient in range(patients):
            _note_ready(layout, tables, patient, preops[patient], after(came[patient], preops[patient]))
    elif not is_drawn(block, LATENESS):  # the order of coming is the same in every lane
        for patient in order:
            moves_on = least(started[patient], department.deadline[patient] << TICK_BITS)
            ready = _take_bed(free_at, beds, came[patient], preops[patient], moves_on)
            _note_ready(layout, tables, patient, preops[patient], ready)
    else:
        door, moving_on = tables.door, tables.line
        for patient in range(patients):
            moving_on[patient] = least(started[patient], department.deadline[patient] << TICK_BITS)
        for position in range(patients):
            who = door[position] & LOW
            fresh[who] = _take_bed(free_at, beds, door[position] & SECOND, preops[who], moving_on[who])
        for patient in range(patients):
            _note_ready(layout, tables, patient, preops[patient], fresh[patient])


@compiled_inline
def _note_ready(layout: Layout, tables: Tables, patient: int, preop: Vector, time: Vector) -> None:
    ready, time = tables.ready, where(preop == NO_SHOW, NEVER, time)
    tables.stale[layout.suite_of[patient]] |= time - ready[patient]
    ready[patient] = time


@compiled_inline
def _take_bed(free_at: Table, beds: int, came: Vector, preop: Vector, moves_on: Vector) -> Vector:
    """Returns when the patient is ready. They keep the bed until then, or until `moves_on` if that is later."""
    ready = after(greatest(came, free_at[0]), preop)
    occupy(free_at, 0, beds, where(preop == NO_SHOW, 0, greatest(ready, moves_on)))
    return ready


@compiled_inner
def recover(department: Department, layout: Layout, tables: Tables, block: Days) -> tuple[Vector, Vector]:
    """Admit patients to the PACU, given when their surgeries end. Returns the seconds waited, and the last exit."""
    started, blocked, blocked_now = tables.started, tables.blocked, tables.fresh
    line, free_at, loads, stale = tables.line, tables.places, tables.load, tables.stale
    surgeries, recoveries = table(block[SURGERY]), table(block[RECOVERY])
    patients, capacity = len(layout.members), department.pacu_capacity

    waited, last = fill(0), fill(0)
    total_load = most_load = 0
    for patient in range(patients):
        ended = least((started[patient] & SECOND) + (surgeries[patient] << TICK_BITS), NEVER)
        line[patient] = ended | patient
        blocked_now[patient] = 0
        last = greatest(last, (ended < NEVER) & after(ended, recoveries[patient]))
        total_load += department.pacu_load[patient]
        most_load = max(most_load, department.pacu_load[patient])
    if total_load <= capacity:
        return waited, last

    sort(line, layout.network, 0, len(layout.network))
    for place in range(capacity):
        free_at[place] = 0
    for position in range(patients):
        who, ended = line[position] & LOW, line[position] & SECOND
        operated = ended < NEVER
        load = (loads[who] if most_load > 1 else fill(1)) & operated
        admitted = ended
        for place in range(most_load):
            admitted = greatest(admitted, (load > place) & free_at[place])
        discharged = after(admitted, recoveries[who]) & operated
        occupy(free_at, 0, capacity, discharged)
        for place in range(1, most_load):
            if anywhere(load > place):
                occupy(free_at, 0, capacity, (load > place) & discharged)
        waited += (admitted - ended) >> TICK_BITS
        last = greatest(last, discharged)
        if department.blocking and anywhere(admitted > ended):
            blocked_now[who] = (admitted > ended) & admitted

    if department.blocking:
        for patient in range(patients):
            stale[layout.suite_of[patient]] |= blocked_now[patient] - blocked[patient]
            blocked[patient] = blocked_now[patient]
    return waited, last

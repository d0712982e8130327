"""What can keep a ready patient from starting surgery. The general kernel decides by this, and records it.

Several things may be lacking at once. A wait is put down to the first of them, in the order of the constants.
"""

from typing import NamedTuple

from orbatch.simulate.compiled import compiled_inline, compiled_inner
from orbatch.simulate.department import Department, Ints

# After these come the department's resources, by number, for a need that is lacking.
SURGEON_AWAY, SURGEON_BUSY, NO_ROOM, NOT_BEFORE, PATIENT_AHEAD, FIRST_NEED = range(6)

NEVER = 2**47
AWAY = 2**32  # taken from a surgeon's free count until they come


class Places(NamedTuple):
    """The running orders. A patient has a place until a time, which is moved when they are admitted or start."""

    ahead: Ints  # by patient: the one before them on their list, or -1
    until: Ints
    last: Ints  # by list, while the orders are being linked


@compiled_inline
def room_for(department: Department, free: Ints, patient: int) -> int:
    """The room that a case can take now. Or else, for the surgeon, room or need that is lacking: ~holdup."""
    if free[department.surgeon[patient]] <= 0:
        return ~SURGEON_BUSY
    room = _free_room(department.rooms[patient], free)
    if room < 0:
        return ~NO_ROOM
    for at in range(department.needs.shape[1]):
        need = department.needs[patient, at]
        if need >= 0 and free[need] <= 0:
            return ~(FIRST_NEED + need)
    return room


@compiled_inner
def held_back(department: Department, places: Places, patient: int, now: int) -> tuple[int, int]:
    """Why a case that lacks nothing may not start yet, and until when at most; or -1, and `now`."""
    if department.not_before[patient] > now:
        return NOT_BEFORE, department.not_before[patient]
    if department.patience >= 0:
        ahead = places.ahead[patient]
        while ahead >= 0 and places.until[ahead] <= now:
            ahead = places.ahead[ahead]
        places.ahead[patient] = ahead  # a place is lost for good, so those passed over need no second look
        if ahead >= 0:
            return PATIENT_AHEAD, places.until[ahead]
    return -1, now


@compiled_inner
def holdup_of(department: Department, free: Ints, places: Places, patient: int, now: int) -> int:
    """Of a patient who is waiting for surgery."""
    room, surgeon = room_for(department, free, patient), department.surgeon[patient]
    if room >= 0:
        return held_back(department, places, patient, now)[0]
    if ~room != SURGEON_BUSY:
        return ~room
    is_due = False
    for window in department.windows:
        is_due |= window.resource == surgeon and window.start <= now < window.end
    return SURGEON_BUSY if is_due and free[surgeon] > -AWAY // 2 else SURGEON_AWAY


@compiled_inner
def give_places(department: Department, places: Places, arrivals_min: Ints, order: Ints) -> None:
    """Begin a day. `order` lists the patients by arrival, with ties in the order listed."""
    for number in range(len(places.last)):
        places.last[number] = -1
    for patient in order:
        number = department.list_of[patient]
        places.ahead[patient], places.last[number] = places.last[number], patient
        places.until[patient] = 60 * arrivals_min[patient] + department.patience


@compiled_inline
def note_admission(places: Places, patient: int, time: int) -> None:
    """One who is admitted to holding before patience runs out keeps their place until they start."""
    if time < places.until[patient]:
        places.until[patient] = NEVER


@compiled_inner
def _free_room(rooms: Ints, free: Ints) -> int:
    for room in rooms:
        if room < 0 or free[room] > 0:
            return room
    return -1

import pytest
from pydantic import ValidationError

from orbatch.instance.hashing import instance_hash, run_id, schedule_hash
from orbatch.plan.grid import grid_of
from tests.builders import day, window


def test_entries_inherit_override_and_are_numbered():
    instance = day(
        [
            {"type": "hip", "count": 2},
            {"id": "x", "type": "hip", "surgery": 10, "turnover": 0},
            {"type": "hip", "count": 1},
        ],
        patient_types={"hip": {"surgeon": "S", "surgery": 90, "pacu_load": 2}},
        turnover=15,
    )
    found = [
        (case.id, case.surgery.mean_min, case.turnover.mean_min, case.pacu_load) for case in instance.cases
    ]
    assert found == [("hip-1", 90, 15, 2), ("hip-2", 90, 15, 2), ("x", 10, 0, 2), ("hip-3", 90, 15, 2)]


def test_bounds_lie_on_the_grid_and_follow_the_order():
    patients = [{"surgery": 1, "earliest": "09:01"}, {"surgery": 1}, {"surgery": 1, "latest": "10:14"}]
    assert day(patients, appointment_step=15).arrival_bounds == ((555, 945), (480, 945), (480, 600))
    # Each must be ready strictly before the next, which takes one step of the grid.
    grid = grid_of(day(patients, appointment_step=15, keep_order=True))
    assert (grid.first.tolist(), grid.last.tolist()) == ([555, 570, 585], [570, 585, 600])


def test_the_deadline_ignores_closed_windows():
    rooms = {"R": [window("08:00", "12:00"), window("12:00", "20:00", 0)], "Q": [window("08:00", "13:00")]}
    instance = day([{"surgery": 1, "rooms": ["R"]}, {"surgery": 1}], rooms=rooms)
    assert list(map(instance.deadline_min, instance.cases)) == [720, 780]


def test_an_instance_is_frozen():
    with pytest.raises(ValidationError):
        day().opens = 0


TWO_ROOMS = {"R": [window()], "Q": [window("09:00")]}
PAIR = [{"surgery": "EXPO(30)"}, {"surgery": 45}]


def variant(patients=PAIR, **fields):
    return day(patients, **{"rooms": TWO_ROOMS} | fields)


@pytest.mark.parametrize(
    "other",
    [
        variant(name="x"),
        variant(date="2027-01-12"),
        variant([PAIR[0] | {"id": "renamed"}, PAIR[1]]),
        variant([patient | {"surgeon": "T"} for patient in PAIR], surgeons={"idle": [], "T": [window()]}),
        variant(rooms=dict(zip("XY", TWO_ROOMS.values(), strict=True))),
        variant([PAIR[0] | {"latest": "09:00"}, PAIR[1]]),
        variant(keep_order=True),
        variant(lists_within=0),
        variant([PAIR[0] | {"goes": "last"}, PAIR[1]]),
        variant(appointment_step=15),
        variant(closes="15:00", overtime_after="16:00"),
    ],
)
def test_labels_and_limits_change_the_run_but_not_the_instance_hash(other):
    assert instance_hash(other) == instance_hash(variant())
    assert run_id(other, {}) != run_id(variant(), {})


def test_spelling_changes_no_digest():
    spelled_out = variant(
        [
            {"surgery": "0 + 1*exponential(3e1)", "rooms": ["Q", "R"], "no_show": 0},
            {"surgery": 45.0, "preop": 0},
        ],
        weights={"wait": 1.0, "overtime": 0, "list_end": 0},
        lateness=0,
        late_start=0,
        overlap=0,
        resources={},
        blocking=True,
        overtime_after="16:00",
    )
    assert run_id(spelled_out, {}) == run_id(variant(), {})


def test_all_that_changes_a_measure_changes_the_instance_hash():
    changes = {
        "preop": 1,
        "recovery": 1,
        "turnover": 1,
        "no_show": 0.1,
        "pacu_load": 2,
        "rooms": ["R"],
        "surgery": "EXPO(31)",
        "lateness": 1,
        "overlap": 1,
    }
    others = [
        variant(),
        variant(PAIR[::-1]),
        variant(rooms=dict(reversed(TWO_ROOMS.items()))),
        variant(surgeons={"S": [window(count=2)]}),
        variant(weights={"wait": 2}),
        variant(blocking=False),
        variant(closes="15:00"),
        variant(opens="07:00"),
        variant(holding_beds=1),
        variant(pacu_capacity=1),
        variant(weights={"list_end": 1}),
        variant(late_start=1),
        variant(late_starts={"S": 2}),
        *(
            variant([PAIR[0] | {"needs": ["N"]}, PAIR[1]], resources={"N": {"windows": [window()]} | use})
            for use in ({}, {"hold": 5}, {"reset": 5}, {"windows": [window(count=2)]})
        ),
        *(variant([PAIR[0] | {field: value}, PAIR[1]]) for field, value in changes.items()),
    ]
    assert len(set(map(instance_hash, others))) == len(others)


def test_digests_follow_the_documented_form():
    # Both made with sha256sum from the forms in docs/tables.md.
    assert schedule_hash("abc", [480, 495]) == "930697aa4533128d259b640af1c270c2"
    assert instance_hash(day()) == "ecd0f317a683bff7864776948eed9454"

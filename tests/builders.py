"""Small instances for tests, spelled as a file would spell them."""

import sys
from pathlib import Path

import numpy as np
import polars as pl

from orbatch import Instance
from orbatch.base.clock import format_clock

ROOT = Path(__file__).parent.parent
INSTANCES = ROOT / "instances"
FIVE_PATIENTS = INSTANCES / "five-patients.json"


def window(start="08:00", end="16:00", count=1):
    return {"from": start, "to": end, "count": count}


def document(patients=({"surgery": 60},), **fields):
    """One room R and one surgeon S, both open 08:00-16:00. Patients are A, B, ... and S's unless they say."""
    listed = [
        patient if "count" in patient else {"id": chr(ord("A") + at), "surgeon": "S"} | patient
        for at, patient in enumerate(patients)
    ]
    day = {"opens": "08:00", "closes": "16:00", "rooms": {"R": [window()]}, "surgeons": {"S": [window()]}}
    return day | {"patients": listed} | fields


def day(patients=({"surgery": 60},), **fields):
    return Instance.model_validate(document(patients, **fields))


def hand_day():
    """The day that docs/model.md works through, with arrivals at 07:00, 07:30 and 09:00."""
    return day(
        [{"preop": 30, "surgery": 60, "recovery": 90}] * 3,
        opens="07:00",
        closes="12:00",
        overtime_after="10:00",
        holding_beds=1,
        pacu_capacity=1,
        turnover=15,
        rooms={"R": [window("07:00", "12:00")]},
        surgeons={"S": [window("08:00", "10:15")]},
    )


def hand_order():
    """The running order that docs/model.md works through, with appointments at 07:30, 07:30, 08:40 and 08:45."""
    comings = [{"lateness": 15, "preop": 30}, {"punctuality": -45}, {"lateness": 30}, {}]
    hours = [window("08:00", "12:00")]
    return day(
        [{"preop": 10, "surgery": 20} | coming for coming in comings],
        opens="07:00",
        closes="12:00",
        patience=30,
        rooms={"R": hours},
        surgeons={"S": hours},
    )


def awkward_department(rng, unit=5, zero_surgeries=False, real=False, in_turn=False):
    """A random department whose times all lie on a coarse grid, so that ties, zeros and blocking abound.

    A `real` one may also have late patients and surgeons, overlap and shared resources.
    One `in_turn` has a running order or earliest starts, and may have early patients.
    """

    def windows():
        edges = np.sort(rng.choice(40, 2 * rng.integers(1, 4), replace=False)) * unit + 480
        edges[2::2] = np.where(rng.random(len(edges[2::2])) < 0.4, edges[1:-1:2], edges[2::2])  # adjoining
        counts = rng.integers(0, 4, len(edges) // 2)
        counts[rng.integers(len(counts))] = rng.integers(1, 3)
        if rng.random() < 0.4:
            return [window("08:00", "13:00", int(rng.integers(1, 3)))]
        spans = zip(edges[::2], edges[1::2], counts.tolist(), strict=True)
        return [window(format_clock(start), format_clock(end), count) for start, end, count in spans]

    def duration(least=0):
        return {"samples": (unit * rng.integers(least, rng.choice([2, 4, 9]), 3)).tolist()}

    rooms = {f"R{number}": windows() for number in range(rng.integers(1, 5))}
    surgeons = {f"S{number}": windows() for number in range(rng.integers(1, 5))}
    capacity = rng.choice([1, 2, 3, 5, None])
    patients = [
        {
            "surgeon": str(rng.choice(list(surgeons))),
            "rooms": rng.choice(list(rooms), rng.integers(1, len(rooms) + 1), replace=False).tolist(),
            "preop": duration(),
            "surgery": duration(0 if zero_surgeries else 1),
            "recovery": duration(),
            "turnover": duration(),
            "pacu_load": int(rng.integers(1, min(capacity or 3, 3) + 1)),
            "no_show": float(rng.choice([0, 0.2])),
        }
        for _ in range(rng.integers(1, 16))
    ]
    extras = {}
    if real and rng.random() < 0.7:
        holds = [None, 0, unit, 3 * unit]
        extras["resources"] = {
            f"N{number}": {
                "windows": windows(),
                "hold": rng.choice(holds),
                "reset": rng.choice(holds[1:]).item(),
            }
            for number in range(rng.integers(1, 4))
        }
        for patient in patients:
            patient["needs"] = [name for name in extras["resources"] if rng.random() < 0.5]
    if real and rng.random() < 0.6:
        for patient in patients:
            patient["overlap"] = unit * int(rng.integers(3))
    if real:
        extras |= {field: duration() for field in ("lateness", "late_start") if rng.random() < 0.6}
        extras["late_starts"] = {"S0": duration()} if rng.random() < 0.3 else {}
    if in_turn:
        extras["patience"] = rng.choice([None, 0, unit, 2 * unit, 6 * unit, 100 * unit])
        for patient in patients:
            if rng.random() < (0.5 if extras["patience"] is None else 0.1):
                patient["not_before"] = format_clock(480 + unit * rng.integers(30))
            if rng.random() < 0.4:
                patient["punctuality"] = {"samples": (unit * rng.integers(-6, 5, 3)).tolist()}
    return day(
        patients,
        **extras,
        closes="12:00",
        overtime_after="09:30",
        appointment_step=unit,
        rooms=rooms,
        surgeons=surgeons,
        holding_beds=rng.choice([1, 2, 4, None]),
        pacu_capacity=capacity,
        blocking=bool(rng.random() < 0.7),
        weights={"overtime": 2},
    )


def bounded_department(seed):
    """An awkward department with a bound, a pin and, for even seeds, `keep_order`."""
    instance = awkward_department(np.random.default_rng(seed))
    patients = list(instance.model_dump(exclude_none=True)["patients"])
    patients[0]["latest"] = "08:30"
    patients[-1] |= {"earliest": "09:05", "latest": "09:05"}
    return instance.replace(patients=patients, keep_order=seed % 2 == 0)


def is_legal(instance, arrivals):
    """Checked from the instance's own fields, with none of the product's bounds."""
    on_grid = all(
        time in range(instance.opens, instance.closes, instance.appointment_step) for time in arrivals
    )
    pairs = list(zip(instance.cases, arrivals, strict=True))
    bounded = all(
        (case.earliest or 0) <= time <= (time if case.latest is None else case.latest) for case, time in pairs
    )
    lists = [[time for case, time in pairs if case.surgeon == surgeon] for surgeon in instance.surgeons]
    return on_grid and bounded and (not instance.keep_order or all(times == sorted(times) for times in lists))


TUTORIAL = INSTANCES / "tutorial"
ORBATCH = sys.executable, "-m", "orbatch"


def department(**fields):
    """Two rooms and two surgeons, 08:00-16:00, with the doors open from 07:00."""
    resources = {
        "rooms": {"OR 1": [window()], "OR 2": [window()]},
        "surgeons": {"S1": [window()], "S2": [window()]},
    }
    return (
        {
            "name": "unit",
            "opens": "07:00",
            "closes": "16:00",
            "booked_cv": 0.3,
            "defaults": {"preop": "LOGN(30, 8)"},
        }
        | resources
        | fields
    )


def table(out, name):
    """As a user with plain polars reads it."""
    return pl.read_parquet(f"{out}/{name}/**/*.parquet")


def snapshot(folder):
    return {
        path: (path.stat().st_mtime_ns, path.read_bytes())
        for path in Path(folder).rglob("*.*")
        if path.is_file() and path.name != ".lock"
    }

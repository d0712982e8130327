"""Invented days that are short of holding beds, PACU places, a shared resource or time. Each has a number.

Any 20 numbers in a row meet every shortage under every set of rules once.
`python -m benchmarks.tight_days NUMBER` prints one as an instance file.
"""

import sys
from typing import Any, NamedTuple

import numpy as np

from orbatch import Instance
from orbatch.base.clock import format_clock, parse_clock

TUNING, UNSEEN = range(100, 160), range(340, 360)
SHORTAGES = "beds", "PACU", "resource", "time"
RULES = (
    (),
    ("promise",),
    ("patience", "keep_order", "promise"),
    ("patience",),
    ("patience", "promise", "kept"),
)
_SPECIALTIES = (  # mean minutes of pre-op, surgery and recovery
    {"cataract": (35, 30, 25), "squint": (35, 55, 70), "vitrectomy": (40, 80, 40)},
    {"carpal-tunnel": (30, 35, 35), "knee-arthroscopy": (45, 70, 70), "acl-repair": (55, 135, 100)},
    {"cyst": (30, 40, 35), "inguinal-hernia": (40, 85, 85), "cholecystectomy": (45, 105, 110)},
    {"cystoscopy": (30, 40, 45), "hysteroscopy": (35, 45, 60), "ureteroscopy": (40, 75, 70)},
    {"grommets": (30, 25, 45), "tonsillectomy": (35, 55, 100), "septoplasty": (40, 75, 80)},
)
_MEANS = {name: means for specialty in _SPECIALTIES for name, means in specialty.items()}
_TURNOVER_MIN, _LEAD_MIN = 22, 75
_ALL_DAY, _HALVES = [(480, 1020)], [(480, 750), (780, 1020)]
Fields = dict[str, Any]


class Session(NamedTuple):
    surgeon: str
    room: str
    start: int
    end: int


def shortage_of(number: int) -> str:
    return SHORTAGES[number % len(SHORTAGES)]


def rules_of(number: int) -> tuple[str, ...]:
    return RULES[number % len(RULES)]


def tight_day(number: int) -> Instance:
    rng, shortage, rules = np.random.default_rng([20, number]), shortage_of(number), rules_of(number)
    rooms = [f"OR{room + 1}" for room in range(rng.integers(5, 9))]
    hours = [(room, *span) for room in rooms for span in (_HALVES if rng.random() < 0.5 else _ALL_DAY)]
    sessions = [Session(f"S{at + 1:02d}", *own) for at, own in enumerate(hours)]
    fill = rng.uniform(1.0, 1.08) if shortage == "time" else rng.uniform(0.82, 0.92)
    cases = [case for session in sessions for case in _booked(session, fill, rng)]
    fields = {
        "name": f"tight-{number}",
        "opens": "06:30",
        "closes": "20:00",
        "overtime_after": "17:00",
        "holding_beds": len(rooms) + 1,
        "pacu_capacity": len(rooms) + 2,
        "turnover": "TRIA(12, 20, 34)",
        "lead": _LEAD_MIN,
        "weights": {"wait": 10, "cancellation": int(rng.choice([20, 20, 100])), "overtime": 2},
        "rooms": {room: [_window(480, 1080)] for room in rooms},
        "surgeons": {session.surgeon: [_window(session.start, session.end)] for session in sessions},
        "patient_types": {name: _durations(*means) for name, means in _MEANS.items()},
        "patients": [{"id": f"{at + 1:02d}"} | case for at, case in enumerate(cases)],
    }
    fields |= _short_of(shortage, fields, rng)
    return Instance.model_validate(fields | _under(rules, fields, rng))


def _window(start: int, end: int, count: int = 1) -> Fields:
    return {"from": format_clock(start), "to": format_clock(end), "count": count}


def _durations(preop: int, surgery: int, recovery: int) -> Fields:
    spreads = {"preop": (preop, 0.3), "surgery": (surgery, 0.35), "recovery": (recovery, 0.4)}
    return {stage: f"LOGN({mean}, {cv * mean:g})" for stage, (mean, cv) in spreads.items()} | {
        "no_show": 0.02
    }


def _booked(session: Session, fill: float, rng: np.random.Generator) -> list[Fields]:
    """Cases of one specialty, back to back, until none would end within `fill` of the session."""
    specialty, cases, start = _SPECIALTIES[rng.integers(len(_SPECIALTIES))], [], session.start
    until = session.start + fill * (session.end - session.start)
    while fitting := [name for name in specialty if start + _MEANS[name][1] <= until]:
        name = str(rng.choice(fitting))
        cases.append(
            {
                "type": name,
                "surgeon": session.surgeon,
                "rooms": [session.room],
                "booked_start": format_clock(start),
            }
        )
        start += _MEANS[name][1] + _TURNOVER_MIN
    return cases


def _short_of(shortage: str, fields: Fields, rng: np.random.Generator) -> Fields:
    rooms = len(fields["rooms"])
    if shortage == "beds":
        return {"holding_beds": round(rooms * rng.uniform(0.4, 0.52))}
    if shortage == "PACU":
        return {"pacu_capacity": round(rooms * rng.uniform(0.55, 0.7))}
    if shortage == "time":
        return {}
    # A few anaesthetists start every case, and the longer cases of some lists share an X-ray unit or two.
    users = rng.permutation(list(fields["surgeons"]))[: len(fields["surgeons"]) // 3]
    return {
        "resources": {
            "anaesthetist": {"windows": [_window(480, 1080, round(rooms * 0.4))], "hold": 25},
            "x-ray": {"windows": [_window(480, 1080, 1 + rooms // 7)], "hold": 60, "reset": 10},
        },
        "patients": [
            case
            | {
                "needs": ["anaesthetist"]
                + ["x-ray"] * (case["surgeon"] in users and _MEANS[case["type"]][1] > 50)
            }
            for case in fields["patients"]
        ],
    }


def _under(rules: tuple[str, ...], fields: Fields, rng: np.random.Generator) -> Fields:
    """Those who keep a time were given it by current practice."""
    changes: Fields = {"keep_order": "keep_order" in rules}
    if "patience" in rules:
        changes |= {"patience": 30, "punctuality": "NORM(-10, 12)"}
    if "promise" in rules:
        changes["lists_within"] = 5
    if "kept" in rules:
        told = [
            format_clock((parse_clock(case["booked_start"]) - _LEAD_MIN) // 5 * 5)
            for case in fields["patients"]
        ]
        changes["patients"] = [
            case | {"kept": time} if rng.random() < 0.25 else case
            for case, time in zip(fields["patients"], told, strict=True)
        ]
    return changes


if __name__ == "__main__":
    print(tight_day(int(sys.argv[1])).model_dump_json(exclude_none=True, indent=2))

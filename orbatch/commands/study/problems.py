"""The study's instances. Durations and case counts are the paper's; surgeons' hours and holding beds are ours."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from orbatch.instance.arena import parse_duration
from orbatch.instance.model import Instance

# Table 6: pre-op, surgery and recovery.
SPECIALTIES = {
    "cardiac": ("LOGN(48.8, 12.4)", "391 * BETA(2.94, 4.96)", "240 + EXPO(71.5)"),
    "vascular": ("12 + WEIB(31.6, 1.77)", "LOGN(98.5, 154)", "LOGN(221, 91.5)"),
    "neurology": ("TRIA(14.5, 50, 77.5)", "490 * BETA(2.16, 6.3)", "45 + 270 * BETA(1.76, 4.06)"),
    "orthopedic": ("14.5 + GAMM(17.7, 1.39)", "LOGN(132, 200)", "40 + WEIB(93.2, 1.22)"),
    "oncology": ("6.5 + 65 * BETA(1.98, 3.77)", "LOGN(98.1, 201)", "25 + EXPO(73.9)"),
    "thoracic": ("2.5 + 81 * BETA(1.71, 3.73)", "LOGN(79.7, 147)", "70 + EXPO(99.7)"),
    "urology": ("12.5 + ERLA(7.93, 2)", "EXPO(86.2)", "50 + WEIB(88.4, 1.15)"),
    "gastrointestinal": ("3.5 + 65 * BETA(3.2, 5.57)", "LOGN(111, 163)", "45 + 505 * BETA(1.72, 8.02)"),
    "plastic": ("1.5 + GAMM(7.67, 3.55)", "430 * BETA(0.538, 1.54)", "30 + WEIB(89.1, 1.32)"),
    "oral": ("2.5 + 53 * BETA(2.99, 4.07)", "LOGN(81.7, 54.2)", "30 + WEIB(55.4, 0.903)"),
    "otolaryngology": ("9.5 + WEIB(19.1, 2.04)", "238 * BETA(2.25, 7.59)", "TRIA(25, 53.8, 140)"),
}
_HOURS: dict[str, tuple[str, str]] = (
    dict.fromkeys(SPECIALTIES, ("07:30", "19:30"))
    | dict.fromkeys(("cardiac", "vascular", "thoracic"), ("07:30", "16:30"))
    | dict.fromkeys(("oncology", "plastic", "oral", "otolaryngology"), ("10:30", "19:30"))
)


class Size(NamedTuple):
    rooms: tuple[int, int]
    pacu_beds: int
    cases: tuple[int, ...]  # Table 2, by specialty
    surgeons: tuple[int, ...]


SIZES = {
    15: Size((4, 5), 6, (3, 3, 3, 3, 3), (2, 1, 1, 1, 1)),
    33: Size((8, 9), 10, (4, 2, 4, 5, 5, 4, 4, 5), (2, 1, 2, 2, 2, 1, 1, 2)),
    50: Size((9, 10), 14, (3, 4, 4, 5, 3, 4, 5, 4, 7, 6, 5), (2, 1, 2, 2, 1, 1, 2, 2, 2, 2, 1)),
}
CVS = 0.5, 1.0, 2.0
_MINUTES_PER_SURGEON = 360


def problem(patients: int, rooms: int, cv: float) -> Instance:
    """One of the 18 problems of section 5. `cv` is the variance of surgery over its mean, in hours."""
    size = SIZES[patients]
    means = {name: round(parse_duration(stages[1]).mean_min, 1) for name, stages in SPECIALTIES.items()}
    return _day(
        f"p{patients}-or{rooms:02d}-cv{round(10 * cv):02d}",
        rooms,
        size.pacu_beds,
        cases=dict(zip(SPECIALTIES, size.cases, strict=False)),
        surgeons={
            name: _window(*_HOURS[name], count=count)
            for name, count in zip(SPECIALTIES, size.surgeons, strict=False)
        },
        surgeries={name: f"LOGN({mean}, {math.sqrt(60 * cv * mean):.1f})" for name, mean in means.items()},
    )


def relaxed(instance: Instance) -> Instance:
    """The same surgeons, there from opening to closing."""
    surgeons = {
        name: _window("07:30", "24:00", windows[0].count) for name, windows in instance.surgeons.items()
    }
    return instance.replace(name=f"{instance.name}-relaxed", surgeons=surgeons)


def case_study_day(number: int, seed: int) -> Instance:
    """An invented day at the hospital of section 6, with the case mix of the 50-patient problem on average."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(2013, number)))
    counts = rng.multinomial(rng.integers(25, 41), np.array(SIZES[50].cases) / 50)
    cases = {name: int(count) for name, count in zip(SPECIALTIES, counts, strict=True) if count}
    surgeries = {name: SPECIALTIES[name][1] for name in cases}
    work_min = {name: count * parse_duration(surgeries[name]).mean_min for name, count in cases.items()}
    surgeons = {
        name: _window("07:30", "19:30", math.ceil(work / _MINUTES_PER_SURGEON))
        for name, work in work_min.items()
    }
    return _day(f"invented-day-{number:02d}", 13, 12, cases, surgeons, surgeries)


def _window(start: str, end: str, count: int) -> list[dict[str, Any]]:
    return [{"from": start, "to": end, "count": count}]


def _day(
    name: str,
    rooms: int,
    pacu_beds: int,
    cases: Mapping[str, int],
    surgeons: Mapping[str, Any],
    surgeries: Mapping[str, str],
) -> Instance:
    types = {
        name: {
            "surgeon": name,
            "preop": SPECIALTIES[name][0],
            "surgery": surgeries[name],
            "recovery": SPECIALTIES[name][2],
        }
        for name in cases
    }
    return Instance.model_validate(
        {
            "name": name,
            "opens": "07:30",
            "closes": "24:00",
            "appointment_step": 15,
            "holding_beds": rooms,
            "pacu_capacity": pacu_beds,
            "blocking": False,
            "rooms": {"OR": _window("07:30", "24:00", rooms)},
            "surgeons": surgeons,
            "patient_types": types,
            "patients": [{"type": name, "count": count} for name, count in cases.items()],
        }
    )

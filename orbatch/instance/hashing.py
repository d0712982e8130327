"""The digests that key the store. docs/tables.md states their canonical forms, which must never change."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

from orbatch.instance.durations import FIXED, SAMPLES, Duration
from orbatch.instance.fields import SharedResource, Window
from orbatch.instance.model import Case, Instance, last_end
from orbatch.instance.random_fields import RANDOM_FIELDS


def digest(value: Any) -> str:
    """The first 128 bits of the SHA-256 of `value` as compact JSON with sorted keys."""
    text = json.dumps(value, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def instance_hash(instance: Instance) -> str:
    """Covers all that changes a schedule's measures, and nothing else."""
    rooms = {name: position for position, name in enumerate(instance.rooms)}
    surgeons = {name: position for position, name in enumerate(instance.working_surgeons)}
    needed = dict.fromkeys(name for case in instance.cases for name in case.needs)
    resources = {name: position for position, name in enumerate(needed)}
    return digest(
        {
            "opens": instance.opens,
            "overtime_after": instance.overtime_from_min,
            "holding_beds": instance.holding_beds,
            "pacu_capacity": instance.pacu_capacity,
            "blocking": instance.blocking,
            "weights": _weights(instance),
            "rooms": [_spans(windows) for windows in instance.rooms.values()],
            "surgeons": [_spans(instance.surgeons[name]) for name in surgeons],
            "patients": [
                {
                    "surgeon": surgeons[case.surgeon],
                    "rooms": [rooms[name] for name in case.rooms],
                    "pacu_load": case.pacu_load,
                    "no_show": case.no_show + 0.0,
                }
                | _random_fields(case)
                | _if_set(
                    overlap=round(60 * case.overlap) or None,
                    needs=sorted(resources[name] for name in case.needs) or None,
                    not_before=case.not_before or None,
                )
                for case in instance.cases
            ],
        }
        | _if_set(
            resources=[_resource(instance.resources[name]) for name in resources] or None,
            patience=None if instance.patience is None else round(60 * instance.patience),
        )
    )


def schedule_hash(instance_hash: str, arrivals_min: Iterable[int]) -> str:
    return digest({"instance_hash": instance_hash, "arrivals": list(map(int, arrivals_min))})


def run_id(instance: Instance, options: Mapping[str, Any]) -> str:
    """Covers the whole instance, and `options`: method, seed, algorithm version and what else applies."""
    labels = {
        "name": instance.name,
        "date": instance.date and instance.date.isoformat(),
        "rooms": list(instance.rooms),
        "patients": [[case.id, case.type, case.surgeon, case.booked_start] for case in instance.cases],
        "lead": instance.lead,
        "fasting": [
            [rule.stop, rule.hours + 0.0, rule.before, *(rule.groups or ())] for rule in instance.fasting
        ],
    }
    limits = {
        "closes": instance.closes,
        "appointment_step": instance.appointment_step,
        "keep_order": instance.keep_order,
        "bounds": [[case.earliest, case.latest, case.kept] for case in instance.cases],
    } | _if_set(
        lists_within=None if instance.lists_within is None else instance.lists_within + 0.0,
        goes={case.id: case.goes for case in instance.cases if case.goes} or None,
    )
    labels |= _if_set(
        needs={case.id: case.needs for case in instance.cases if case.needs} or None,
        kept_fasting={case.id: dict(case.kept_fasting) for case in instance.cases if case.kept_fasting}
        or None,
        time_zone=instance.time_zone,
        call_times=sorted(set(instance.call_times or ())) or None,
        planned_ends={
            name: end
            for name in instance.working_surgeons
            if (end := instance.planned_end_min(name)) != last_end(instance.surgeons[name])
        }
        or None,
        fasting_groups={case.id: case.fasting_group for case in instance.cases if case.fasting_group} or None,
        own_not_before=[entry.own_not_before for entry in instance.patients if entry.own_not_before] or None,
    )
    return digest(
        {"instance_hash": instance_hash(instance), "labels": labels, "limits": limits, "options": options}
    )


def _if_set(**fields: Any) -> dict[str, Any]:
    """A field that format 1 lacked is left out at its default, so that the hashes of that format hold."""
    return {name: value for name, value in fields.items() if value is not None}


def _resource(resource: SharedResource) -> list[Any]:
    hold = None if resource.hold is None else round(60 * resource.hold)
    return [_spans(resource.windows), hold, round(60 * resource.reset)]


def _spans(windows: Iterable[Window]) -> list[list[int]]:
    return [[window.start, window.end, window.count] for window in windows if window.count]


def _form(duration: Duration) -> list[Any]:
    if duration.family in (FIXED, SAMPLES):
        return [round(60 * minutes) for minutes in duration.args]
    return [duration.family, list(duration.args), duration.shift, duration.scale]


def _weights(instance: Instance) -> dict[str, float]:
    weights = {name: weight + 0.0 for name, weight in instance.weights}
    return _if_set(**weights | {"list_end": weights["list_end"] or None})


def _random_fields(case: Case) -> dict[str, Any]:
    forms: dict[str, Any] = {"durations": []}
    for field in RANDOM_FIELDS:
        form = _form(duration := getattr(case, field.name))
        if field.is_service:
            forms["durations"].append(form)
        elif form != [0]:
            forms[field.signed_name if field.signed_name and duration.is_signed else field.name] = form
    return forms

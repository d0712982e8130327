"""What a run tells each patient."""

from orbatch.instance.fasting import Instructions, instructions_for
from orbatch.runs.results import Run


def told_by(run: Run) -> dict[str, Instructions]:
    """By patient id. Kept fasting times stand, and the others count from the start's 5th percentile."""
    told = {}
    for case, row in zip(run.instance.cases, run.appointments.iter_rows(named=True), strict=True):
        allowed = instructions_for(run.instance, case, row["arrival_min"], row["start_p05_min"])
        told[case.id] = Instructions(allowed.arrival_min, {**allowed.fasting_min, **dict(case.kept_fasting)})
    return told

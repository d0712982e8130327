"""How a department's days really go, as fields of a file and in words. `init` and `fit` both tell this."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from orbatch.base.errors import counted
from orbatch.hospital.case_rows import CaseRow
from orbatch.learning.attendance import lateness_of, no_shows_of
from orbatch.learning.starts import Estimate, late_starts_of, turnover_of


class Finding(NamedTuple):
    """Some fields of a file, and what they rest on."""

    text: str
    is_seen: bool
    fields: dict[str, Any]

    @property
    def note(self) -> str:
        return f"{'seen' if self.is_seen else 'assumed'}: {self.text}"


def seen(text: str, **fields: Any) -> Finding:
    return Finding(text, True, fields)


def assumed(text: str, **fields: Any) -> Finding:
    return Finding(text, False, fields)


def habits_of(rows: Sequence[CaseRow]) -> list[Finding]:
    """`rows` include the no-shows. What is seen never to happen gets no field."""
    return [_turnover(rows), _late_starts(rows), _lateness(rows), _no_shows(rows)]


def _turnover(rows: Sequence[CaseRow]) -> Finding:
    if (turnover := turnover_of(rows)) is None:
        return assumed("turnover of 15 to 40 minutes", turnover="TRIA(15, 25, 40)")
    return seen(
        f"turnover of {turnover.duration.mean_min:.0f} minutes on average, {_basis(turnover, 'gap')}",
        turnover=turnover.duration,
    )


def _late_starts(rows: Sequence[CaseRow]) -> Finding:
    if (late := late_starts_of(rows)) is None:
        return assumed("surgeons start on time (late_start)")
    basis, usual = _basis(late.department, "first case"), late.department.duration
    if not usual.mean_min:
        return seen(f"surgeons start on time, {basis}")
    means = [own.mean_min for own in late.by_surgeon.values()]
    return seen(
        f"surgeons start {usual.mean_min:.0f} minutes late on average, and each {min(means):.0f} to "
        f"{max(means):.0f} (late_starts), {basis}",
        late_start=usual,
        late_starts=late.by_surgeon,
    )


def _lateness(rows: Sequence[CaseRow]) -> Finding:
    if (lateness := lateness_of(rows)) is None:
        return assumed("patients come on time (lateness)")
    if not lateness.duration.mean_min:
        return seen(f"{lateness.patients:,} patients came on time")
    return seen(
        f"{lateness.late_share:.0%} of {lateness.patients:,} patients came late; over all of them, lateness is "
        f"{lateness.duration.mean_min:.0f} minutes on average",
        lateness=lateness.duration,
    )


def _no_shows(rows: Sequence[CaseRow]) -> Finding:
    if (no_shows := no_shows_of(rows)) is None:
        return assumed("every patient comes (no_show)")
    text = f"{no_shows.missed:,} of {no_shows.expected:,} patients, or {no_shows.rate:.1%}, did not come (no_show)"
    return seen(text, no_show=no_shows.rate) if no_shows.missed else seen(text)


def _basis(estimate: Estimate, thing: str) -> str:
    basis = f"from {counted(estimate.cases, thing)}"
    if estimate.bounds:
        basis += f", of which {estimate.bounds:,} waited for someone else and count as upper bounds"
    return basis if estimate.is_clear else f"{basis}; this may include waiting for the patient"

"""What a status column's words mean."""

from typing import Literal

Status = Literal["planned", "done", "cancelled", "no_show", "unknown"]  # a case under way is still "planned"
CALLED_OFF = "cancelled", "no_show"

_STEMS: dict[Status, tuple[str, ...]] = {
    "no_show": ("noshow", "dna", "didnotattend"),
    "cancelled": ("cancel", "postponed"),
    "done": ("complete", "done"),
    "planned": ("scheduled", "booked", "planned", "confirmed", "inprogress"),
}


def status_of(cell: str) -> Status:
    text = "".join(filter(str.isalnum, cell.casefold()))
    return next((status for status, stems in _STEMS.items() if text.startswith(stems)), "unknown")

"""Each random field of a case, declared once. Its draws, its hash and a replan's conditioning follow from this."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class RandomField(NamedTuple):
    name: str  # of a `Duration` in `Case`
    stream: int  # seeds its draws, so it never changes
    label: str  # in messages
    begins: str  # the moment of a visit from which it runs: a field of `Visits`, or "due" or "list_opens"
    ends: str | None = None  # and the one at which it ends; None where no log shows that
    is_service: bool = False  # every day has it; the others are drawn and hashed only where they are used
    is_of_the_list: bool = False  # drawn once for each surgeon, with their first patient listed
    signed_name: str | None = None  # a file's name for it when negative draws are to stand


RANDOM_FIELDS = (
    RandomField("preop", 0, "pre-op", "admitted", "ready", is_service=True),
    RandomField("surgery", 1, "surgery", "started", "ended", is_service=True),
    RandomField("recovery", 2, "recovery", "recovering", "discharged", is_service=True),
    RandomField("turnover", 3, "turnover", "left_room", is_service=True),
    RandomField("lateness", 5, "lateness", "due", "came", signed_name="punctuality"),
    RandomField("late_start", 6, "late start", "list_opens", is_of_the_list=True),
)
NO_SHOW_STREAM = 4
SIGNED_NAMES = {field.signed_name: field.name for field in RANDOM_FIELDS if field.signed_name}


def overlaid(fields: Mapping[str, Any], nearer: Mapping[str, Any]) -> dict[str, Any]:
    """Fields as a file spells them, with `nearer` ones over them. Either name of a field replaces the other."""
    twins = SIGNED_NAMES | {name: signed for signed, name in SIGNED_NAMES.items()}
    return {name: value for name, value in fields.items() if nearer.get(twins.get(name, "")) is None} | {
        **nearer
    }

"""An instance made from other things, with what a user should know of how."""

import re
from dataclasses import dataclass

from orbatch.instance.model import Instance


@dataclass(frozen=True)
class Prepared:
    instance: Instance
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def row_id(row: int) -> str:
    """What stands for the id of a patient whose list has none."""
    return f"row-{row}"


def has_ids(instance: Instance) -> bool:
    return not all(re.fullmatch("row-[0-9]+", case.id) for case in instance.cases)

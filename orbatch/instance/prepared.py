"""An instance made from other things, with what a user should know of how."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from orbatch.instance.aliases import Aliases
from orbatch.instance.model import Instance


class LeftOutCase(NamedTuple):
    row: int
    id: str  # or what stands for one
    why: str  # ends the words "left out as ...", and holds no cell's text


@dataclass(frozen=True)
class Prepared:
    instance: Instance
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    booked_min: Mapping[str, float] = field(default_factory=dict, repr=False)  # by id, as the list gave them
    aliases: Aliases = field(default_factory=Aliases, repr=False)
    # The numbers in a list's columns such as "Order", by header and id. They only check the order listed.
    turns: Mapping[str, Mapping[str, int]] = field(default_factory=dict, repr=False)
    # The cells of `call_list.carry`, by id and header, for those left out too. They are never stored.
    carried: Mapping[str, Mapping[str, str]] = field(default_factory=dict, repr=False)
    # By id, where the list has one.
    session_starts: Mapping[str, int] = field(default_factory=dict, repr=False)
    left_out: tuple[LeftOutCase, ...] = field(default=(), repr=False)

    def current_id(self, name: str, among: Collection[str] = ()) -> str:
        """The id in this instance of a patient who was given times as `name`, along with `among`."""
        return replace(self.aliases, ids=[case.id for case in self.instance.cases]).current_id(name, among)


def row_id(row: int) -> str:
    """What stands for the id of a patient whose list has none."""
    return f"row-{row}"


def is_row_id(name: str) -> bool:
    return re.fullmatch("row-[0-9]+", name) is not None


def has_ids(instance: Instance) -> bool:
    return not all(is_row_id(case.id) for case in instance.cases)

"""Group things by a key, and sort names as people do."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

Item = TypeVar("Item")


def grouped(items: Iterable[Item], key: Callable[[Item], Any]) -> dict[Any, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def natural(name: str) -> list[str]:
    """Sorts OR2 before OR10."""
    return [part.zfill(20) if part.isdigit() else part.casefold() for part in re.split("([0-9]+)", name)]

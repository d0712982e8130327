"""XML, read a row at a time. Names lose their namespace, of which each format has several."""

from collections.abc import Collection, Iterator
from functools import lru_cache
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from orbatch.base.errors import InputError

_LARGEST_ROW = 500_000  # elements


@lru_cache(maxsize=1_000)
def local(name: str) -> str:
    return name.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    return {local(name): value for name, value in element.attrib.items()}


def elements(source: IO[bytes], names: Collection[str]) -> Iterator[tuple[str, Element]]:
    """Each element of one of these names as it ends. It is emptied afterwards, to keep memory flat."""
    held = 0
    for _, element in iterparse(source):
        held += 1
        if (name := local(element.tag)) in names:
            yield name, element
            element.clear()
            held = 0
        elif held > _LARGEST_ROW:
            raise InputError(f"has a row of more than {_LARGEST_ROW:,} parts, which is no table's")

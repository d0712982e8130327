"""Change one member of a JSON file that people edit, and leave every other byte as it is."""

import json
import re
import stat
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from orbatch.files.atomic import write_output
from orbatch.files.json_file import laid_out
from orbatch.files.text import encoding_of

_GAP = re.compile(r"[\s,:]*")
_decode = json.JSONDecoder().raw_decode


def set_member(path: Path, keys: Sequence[str], value: Any) -> None:
    """`keys` lead from the top to the member, and are made where missing. The file must be valid JSON."""
    path = path.resolve()  # a link stays one
    data, mode = path.read_bytes(), stat.S_IMODE(path.stat().st_mode)
    encoding = encoding_of(data)
    text = data.decode(encoding)
    start, end, new = _change(text, text.index("{"), keys, value, "  ")
    new = new.replace("\n", "\r\n") if "\r\n" in text else new
    write_output(path, f"{text[:start]}{new}{text[end:]}".encode(encoding)).chmod(mode)


def _change(text: str, opening: int, keys: Sequence[str], value: Any, indent: str) -> tuple[int, int, str]:
    """The span of text to replace, within the object at `opening`, and what takes its place."""
    last = opening + 1
    for key, start, last in _members(text, opening):
        if key == keys[0] and len(keys) > 1 and text[start] == "{":
            return _change(text, start, keys[1:], value, f"{indent}  ")
        if key == keys[0]:
            return start, last, laid_out(_nested(keys[1:], value), indent)
    member = f"\n{indent}{json.dumps(keys[0])}: {laid_out(_nested(keys[1:], value), indent)}"
    return last, last, "," * (last > opening + 1) + member


def _members(text: str, opening: int) -> Iterator[tuple[str, int, int]]:
    """Each key, with where its value starts and ends."""
    at = _after_gap(text, opening + 1)
    while text[at] != "}":
        key, at = _decode(text, at)
        start = _after_gap(text, at)
        end = _decode(text, start)[1]
        yield key, start, end
        at = _after_gap(text, end)


def _after_gap(text: str, at: int) -> int:
    gap = _GAP.match(text, at)
    return gap.end() if gap else at


def _nested(keys: Sequence[str], value: Any) -> Any:
    return {keys[0]: _nested(keys[1:], value)} if keys else value

"""Read and write records as JSON, and put pydantic's complaints in a user's words."""

import json
import os
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from orbatch.base.errors import InputError, quoted, unknown
from orbatch.base.limits import MAX_JSON_MB, MAX_JSON_OBJECTS
from orbatch.files.atomic import write_output
from orbatch.files.text import decode, read_bytes
from orbatch.instance.fields import Record
from orbatch.instance.model import Instance

Location = tuple[int | str, ...]

Model = TypeVar("Model", bound=Record)

_encode = json.JSONEncoder(ensure_ascii=False).encode
_CAUSES = {
    "missing": "is required",
    "too_short": "is empty; name at least one, or leave it out",
    "too_long": "is past the limit of {max_length:,} entries",
    "greater_than_equal": "must be at least {ge:,.0f}, not {input}",
    "less_than_equal": "{input} is past the limit of {le:,.0f}",
    "tuple_type": "must be a list, in [ ], not {input}",
    "model_type": "must be an object, in {{ }}, not {input}",
    "dict_type": "must be an object, in {{ }}, not {input}",
    "value_error": "{error}",
}


class _Object(dict[str, Any]):
    """A JSON object that remembers its repeated keys, which `json` would drop in silence."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.repeated = [key for key, times in Counter(key for key, _ in pairs).items() if times > 1]


def read_instance(path: str | os.PathLike[str]) -> Instance:
    """Read and validate an instance file, or raise an InputError that lists what is wrong."""
    return read_record(Instance, path)


def read_record(model: type[Model], path: str | os.PathLike[str]) -> Model:
    """A record that has a `name`, and gives none, is named after its file."""
    path = Path(path)
    try:
        document = _parse_json(decode(read_bytes(path, MAX_JSON_MB)))
        document.pop("$schema", None)  # editors use it to find the JSON Schema
        if "name" in model.model_fields and document.get("name") is None:
            document["name"] = path.stem
        return validated(model, document)
    except InputError as error:
        raise error.within(path) from None


def write_record(record: Record, path: str | os.PathLike[str], *, replace: bool = False) -> None:
    """Write an instance, a department or durations. A different file at `path` stays, unless `replace`."""
    document = {"schema_version": 1} | record.model_dump(mode="json", exclude_unset=True)
    path, data = Path(path), f"{laid_out(document)}\n".encode()
    if not replace and path.is_file() and path.read_bytes() != data:
        raise InputError(f"{path}: exists, and may hold your edits; choose another name, or give --force")
    write_output(path, data)


def laid_out(value: Any, indent: str = "") -> str:
    """JSON for people to edit: whatever is short stays on one line."""
    flat = _encode(value)
    if len(flat) <= 100 or not isinstance(value, dict | list):
        return flat
    if isinstance(value, list):
        lines, brackets = [laid_out(item, f"{indent}  ") for item in value], "[]"
    else:
        lines, brackets = (
            [f"{_encode(key)}: {laid_out(item, f'{indent}  ')}" for key, item in value.items()],
            "{}",
        )
    return "".join(
        [brackets[0], ",".join(f"\n{indent}  {line}" for line in lines), "\n", indent, brackets[1]]
    )


def validated(model: type[Model], document: dict[str, Any]) -> Model:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        details = error.errors()
        # A newer version explains every other complaint.
        details = [detail for detail in details if detail["loc"] == ("schema_version",)] or details
        raise InputError(
            *(_explain(detail, model, document) for detail in details if not _is_echo(detail))
        ) from None


def _parse_json(text: str) -> dict[str, Any]:
    if text.count("{") > MAX_JSON_OBJECTS:
        raise InputError(f"holds more objects, in {{ }}, than the limit of {MAX_JSON_OBJECTS:,}")
    try:
        document = json.loads(text, object_pairs_hook=_Object)
        repeats = list(_repeated_keys(document, ()))
    except json.JSONDecodeError as error:
        comma = text[: error.pos].rstrip().endswith(",") and text[error.pos : error.pos + 1] in ("]", "}")
        cause = "a comma has nothing after it" if comma else error.msg.removesuffix(" at")
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {cause}") from None
    except RecursionError:
        raise InputError(
            "is nested too deeply, far past the limit of the few levels that the format has"
        ) from None
    except ValueError:
        raise InputError("holds a number with too many digits") from None
    if not isinstance(document, dict):
        raise InputError("must be one JSON object, in { }")
    if repeats:
        raise InputError(
            *(f"{_place(at, document)}: the key {quoted(key)} is repeated" for at, key in repeats)
        )
    return document


def _repeated_keys(value: Any, location: Location) -> Iterator[tuple[Location, str]]:
    if isinstance(value, _Object):
        yield from ((location, key) for key in value.repeated)
    if isinstance(value, _Object | list):
        for step, child in value.items() if isinstance(value, _Object) else enumerate(value):
            if isinstance(child, _Object | list):
                yield from _repeated_keys(child, (*location, step))


def _is_echo(detail: ErrorDetails) -> bool:
    """pydantic also calls a list too short when its only entries failed."""
    return detail["type"] == "too_short" and bool(detail["input"])


def _explain(detail: ErrorDetails, model: type[Record], document: dict[str, Any]) -> str:
    location = detail["loc"]
    if detail["type"] == "extra_forbidden":
        record = _record_at(model, location[:-1])
        keys = [field.alias or name for name, field in record.model_fields.items()]
        return f"{_place(location[:-1], document)}: {unknown('key', str(location[-1]), keys)}"
    if location == ("schema_version",) and isinstance(detail["input"], int):
        return (
            f"schema_version: this orbatch reads version 1, not {quoted(detail['input'])}; a newer "
            "file needs a newer orbatch"
        )
    template = _CAUSES.get(detail["type"], "{message}, not {input}")
    message = detail["msg"].replace("Input should be", "must be").split(", unable")[0].split(", got")[0]
    cause = template.format(**detail.get("ctx", {}), input=quoted(detail["input"]), message=message)
    return f"{_place(location, document)}: {cause}"


def _record_at(kind: Any, location: Location) -> type[Record]:
    """The record that validates the object at `location`, inside a value of type `kind`."""
    while not (isinstance(kind, type) and issubclass(kind, Record)):
        is_mapping = get_origin(kind) is Mapping
        kind, location = get_args(kind)[is_mapping], location[is_mapping or get_origin(kind) is tuple :]
    return _record_at(kind.model_fields[str(location[0])].annotation, location[1:]) if location else kind


def _place(location: Location, document: dict[str, Any]) -> str:
    path = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in location)
    match location:
        case ("patients", int(position), *_):
            entry = document["patients"][position]
            if isinstance(entry, dict) and "id" in entry:
                path += f" (id {quoted(entry['id'])})"
    return path.removeprefix(".") or "top level"

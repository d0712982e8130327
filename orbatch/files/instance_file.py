"""Read an instance from JSON, and put pydantic's complaints in a user's words."""

import json
import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from orbatch.errors import InputError, quoted, unknown
from orbatch.files.text import decode, read_bytes
from orbatch.instance.fields import CaseFields, PatientEntry, Record, Weights, Window
from orbatch.instance.model import Instance
from orbatch.limits import MAX_JSON_MB

Location = tuple[int | str, ...]

_RECORD_UNDER: dict[int | str, type[Record]] = {
    "weights": Weights,
    "rooms": Window,
    "surgeons": Window,
    "patient_types": CaseFields,
    "patients": PatientEntry,
}
_CAUSES = {
    "missing": "is required",
    "too_short": "is empty; name at least one, or leave it out",
    "too_long": "is past the limit of {max_length:,} entries",
    "greater_than_equal": "must be at least {ge:,.0f}, not {input}",
    "less_than_equal": "{input} is past the limit of {le:,.0f}",
    "literal_error": "this orbatch reads version {expected}, not {input}",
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
    path = Path(path)
    try:
        return parse_instance(decode(read_bytes(path, MAX_JSON_MB)), default_name=path.stem)
    except InputError as error:
        raise error.within(path) from None


def parse_instance(text: str, default_name: str = "instance") -> Instance:
    document = _parse_json(text)
    document.pop("$schema", None)  # editors use it to find the JSON Schema
    if document.get("name") is None:
        document["name"] = default_name
    try:
        return Instance.model_validate(document)
    except ValidationError as error:
        details = error.errors()
        # A newer version explains every other complaint.
        details = [detail for detail in details if detail["loc"] == ("schema_version",)] or details
        raise InputError(
            *(_explain(detail, document) for detail in details if not _is_echo(detail))
        ) from None


def _parse_json(text: str) -> dict[str, Any]:
    try:
        document = json.loads(text, object_pairs_hook=_Object)
        repeats = list(_repeated_keys(document, ()))
    except json.JSONDecodeError as error:
        comma = text[: error.pos].rstrip().endswith(",") and text[error.pos : error.pos + 1] in ("]", "}")
        cause = "a comma has nothing after it" if comma else error.msg.removesuffix(" at")
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {cause}") from None
    except RecursionError:
        raise InputError("is nested too deeply to be an instance") from None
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


def _explain(detail: ErrorDetails, document: dict[str, Any]) -> str:
    location = detail["loc"]
    if detail["type"] == "extra_forbidden":
        record = _RECORD_UNDER[location[0]] if len(location) > 1 else Instance
        keys = [field.alias or name for name, field in record.model_fields.items()]
        return f"{_place(location[:-1], document)}: {unknown('key', str(location[-1]), keys)}"
    template = _CAUSES.get(detail["type"], "{message}, not {input}")
    message = detail["msg"].replace("Input should be", "must be").split(",")[0]
    cause = template.format(**detail.get("ctx", {}), input=quoted(detail["input"]), message=message)
    return f"{_place(location, document)}: {cause}"


def _place(location: Location, document: dict[str, Any]) -> str:
    path = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in location)
    match location:
        case ("patients", int(position), *_):
            entry = document["patients"][position]
            if isinstance(entry, dict) and "id" in entry:
                path += f" (id {quoted(entry['id'])})"
    return path.removeprefix(".") or "top level"

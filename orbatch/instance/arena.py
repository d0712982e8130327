"""Durations as files spell them: a number, `{"samples": [...]}` or an Arena expression."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import Any

from orbatch.base.errors import quoted, unknown
from orbatch.instance.durations import FAMILIES, FIXED, SAMPLES, Duration, distribution, fixed, sampled

_NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:E[+-]?[0-9]++)?+"
_SIGNED = rf"[+-]?{_NUMBER}"
_EXPRESSION = re.compile(
    rf"(?:(?P<shift>{_SIGNED})(?=[+-]))?"
    rf"(?P<sign>\+-|[+-]?)(?:(?P<scale>{_NUMBER})\*?)?"
    r"(?P<name>[A-Z]++)\((?P<args>[^()]*+)\)"
    rf"(?:\*(?P<scale_after>{_NUMBER}))?(?P<shift_after>[+-]{_NUMBER})?"
)
_TYPOGRAPHY = str.maketrans(
    {"\N{MULTIPLICATION SIGN}": "*", "\N{MIDDLE DOT}": "*", "\N{MINUS SIGN}": "-", "\N{EN DASH}": "-"}
)
_SHORT_NAMES = {name: short for short, family in FAMILIES.items() for name in (short, family.full_name)}


def parse_duration(value: Any, *, is_signed: bool = False) -> Duration:
    """Read any spelling of a duration, or raise a ValueError that says what is wrong with it."""
    if isinstance(value, Duration):
        return (
            value
            if value.is_signed == is_signed
            else parse_duration(spell_duration(value), is_signed=is_signed)
        )
    if _is_number(value):
        return fixed(value, is_signed)
    if isinstance(value, str):
        try:
            return _parse_expression(value, is_signed)
        except ValueError as error:
            raise ValueError(f"{quoted(value)}: {error}") from None
    if isinstance(value, dict):
        for key in value:
            if key != "samples":
                others = 'a duration can also be minutes, or an expression such as "LOGN(60, 20)"'
                raise ValueError(f"{unknown('key', str(key), ['samples'])} ({others})")
        samples = value.get("samples")
        if isinstance(samples, list | tuple) and all(map(_is_number, samples)):
            return sampled(samples, is_signed)
        raise ValueError("samples must be a list of numbers")
    raise ValueError(
        f'{quoted(value)} is not a duration; write minutes, "LOGN(60, 20)" or {{"samples": [...]}}'
    )


def parse_signed_duration(value: Any) -> Duration:
    return parse_duration(value, is_signed=True)


def spell_duration(duration: Duration) -> float | str | dict[str, list[float]]:
    """The JSON value that `parse_duration` reads back as `duration`."""
    if duration.family == FIXED:
        return duration.args[0]
    if duration.family == SAMPLES:
        return {"samples": list(duration.args)}
    shift = f"{duration.shift!r} + " if duration.shift else ""
    scale = f"{duration.scale!r} * " if duration.scale != 1 else ""
    return f"{shift}{scale}{duration.family}({', '.join(map(repr, duration.args))})"


@lru_cache(maxsize=4096)  # a department's days spell the same few hundred again and again
def _parse_expression(text: str, is_signed: bool) -> Duration:
    words = " ".join(text.translate(_TYPOGRAPHY).upper().split())
    if re.search(r"[0-9.] [0-9.]", words):
        raise ValueError("two numbers have only a space between them")
    compact = words.replace(" ", "")
    if re.fullmatch(_SIGNED, compact):
        return fixed(float(compact), is_signed)
    match = _EXPRESSION.fullmatch(compact)
    if match is None:
        raise ValueError("expected shift + scale * NAME(arguments), such as 45 + 270 * BETA(1.76, 4.06)")
    if match["name"] not in _SHORT_NAMES:
        raise ValueError(unknown("distribution", match["name"], _SHORT_NAMES))
    args = match["args"].split(",") if match["args"] else []
    for arg in args:
        if not re.fullmatch(_SIGNED, arg):
            raise ValueError(f"the argument {quoted(arg)} is not a number")
    sign = -1 if match["sign"].endswith("-") else 1
    duration = distribution(
        _SHORT_NAMES[match["name"]],
        [float(arg) for arg in args],
        shift=float(match["shift"] or 0) + float(match["shift_after"] or 0),
        scale=sign * float(match["scale"] or 1) * float(match["scale_after"] or 1),
    )
    return replace(duration, is_signed=is_signed)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)

"""Headings between the cases, which give a room, a surgeon or a date to the rows below them."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from orbatch.reader.table import Table
from orbatch.reader.words.code_pages import spellings
from orbatch.reader.words.looks import DATE
from orbatch.reader.words.names import folded
from orbatch.reader.words.statuses import speaks_of_calling_off

_NAMED = "room", "surgeon", "specialty"
_LONGEST_NAME = 4  # words
_FURNITURE = re.compile(
    r"\W*(page \d|(report |list )?(printed|generated|exported|produced|created|run (on|at|by|date))\b|end of\b"
    r"|(strictly |private and )?confidential|\d+ (rows?|records?|cases?|patients?)\b"
    r"|(number|no\.?) of (cases|patients))",
    re.IGNORECASE,
)
_DATE = re.compile(
    rf"(?<![\w:])(?:(?:mon|tues?|wed|thu|fri|sat|sun)[a-z]*\.?,? )?{DATE}(?![\w:])", re.IGNORECASE
)
_HOURS = re.compile(r"\b\d\d?[:.]\d\d(:\d\d)?( ?[ap]m)?|\b\d+ (cases?|patients?)\b", re.IGNORECASE)
_END = r"[^|;,()\u2013\u2014]+?(?= - | / |[|;,()\u2013\u2014]| \w+:|$)"
_LABELLED = {
    "room": rf"\b(?:room|theatre|theater|or|location) ?(?::[ |]*|\| )(?P<name>{_END})"
    r"|\b(?P<whole>(?:t|th|or|ot|op|rm|room|theatre|theater|suite|saal|salle|sala)[ .#-]?\d+[a-z]?"
    r"|(?:room|theatre|theater) [a-z])\b",
    "surgeon": rf"\b(?:surgeon|consultant|operator)(?: ?:[ |]*| \| | (?=\D))(?P<name>{_END})"
    rf"|\b(?P<whole>(?:dr|mr|mrs|ms|miss|prof)\.? {_END})",
    "specialty": rf"\b(?:speciali?ty|service) ?(?::[ |]*|\| )(?P<name>{_END})(?P<whole>)",
}
_FILLER = re.compile(
    r"\b(operating|room|theatre|theater|or|surgeon|consultant|dr|mr|mrs|ms|miss|prof|speciali?ty|service|date|list"
    r"|session|cases|for|in|on|with|to|all day|am|pm|morning|afternoon|evening|lunch|break|cont(inued|'?d)?)\b"
    r"|(?<=\w)'s\b|(?<!\w)[-.]|[-.](?!\w)|[|:;,/()\[\]*=_#\u2013\u2014]",
    re.IGNORECASE,
)


class Heading(NamedTuple):
    values: Mapping[str, str]  # by field
    rest: str  # what it says besides, which is never shown: it may be about a patient


def is_furniture(texts: Sequence[str]) -> bool:
    """What a report prints at the foot of a page."""
    return 0 < len(texts) <= 3 and _FURNITURE.match(texts[0]) is not None


@dataclass(frozen=True)
class HeadingReader:
    # By field, and then by folded name: the table's own spelling, if it has one.
    names: Mapping[str, Mapping[str, str]]

    @classmethod
    def of(cls, table: Table, cases: Sequence[int]) -> "HeadingReader":
        """It knows the department's names, and those in some of the table's own rows."""
        names = {}
        for field in _NAMED:
            column = table.cells.get(field)
            own = {folded(cell): cell for at in cases if column and (cell := column[at])}
            names[field] = dict.fromkeys(table.options.known.names(field), "") | own
        return cls(names)

    def read(self, texts: Sequence[str]) -> Heading:
        if is_furniture(texts):
            return Heading({}, "")
        readings = map(self._read, spellings(" | ".join(texts)[:200]))
        return max(readings, key=lambda heading: sum(map(self._is_known, heading.values.items())))

    def _is_known(self, value: tuple[str, str]) -> bool:
        return folded(value[1]) in self.names.get(value[0], ())

    def _read(self, text: str) -> Heading:
        values = {}
        if date := _DATE.search(text):
            values["date"], text = date[0], text.replace(date[0], " | ")
        text = _HOURS.sub(" | ", text)
        for field, names in self.names.items():
            lowered = text.casefold()
            for name in sorted((name for name in names if name in lowered), key=len, reverse=True):
                if found := re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text, re.IGNORECASE):
                    values[field], text = (
                        names[name] or found[0],
                        f"{text[: found.start()]} | {text[found.end() :]}",
                    )
                    break
        for field, pattern in _LABELLED.items():
            if field not in values and (found := re.search(pattern, text, re.IGNORECASE)):
                values[field], text = (found["name"] or found["whole"]).strip(), text.replace(found[0], " | ")
        return Heading(values, " ".join(_FILLER.sub(" ", text).split()))


def under_headings(
    table: Table, headings: Mapping[int, Heading], above: Sequence[Heading], gone: Collection[int]
) -> tuple[Table, dict[int, tuple[str, bool]]]:
    """Fill empty cells from the headings. Also gives what each heading is, and whether a person should look.

    The rows `above` the header count only for what later headings give too, since they may be a mere title.
    """
    cases = [at for at in range(len(table.rows)) if at not in headings and at not in gone]
    leading = {at: heading for at, heading in headings.items() if cases and at < cases[-1]}
    given = {field for heading in leading.values() for field in heading.values}
    open_fields = [field for field in ("room", "surgeon") if not any(table.column(field))]
    if not (leading and min(leading) < cases[0] and len(leading) > 1) or table.options.known.surgeons:
        open_fields = [field for field in open_fields if field in given]
    leading = {at: _completed(heading, open_fields, given) for at, heading in leading.items()}

    for field in sorted({field for heading in leading.values() for field in heading.values}):
        value = next((heading.values[field] for heading in reversed(above) if field in heading.values), None)
        cells, filled = list(table.column(field)), []
        for at in range(len(cells)):
            if at in leading:
                value = leading[at].values.get(field, value)
            elif value and cells[at] is None:
                cells[at] = value
                filled.append(at)
        table = table.with_column(field, cells)
        table.remark(
            (at for at in filled if at not in gone and at not in headings),
            f"the {field} is taken from a heading",
        )
    kinds = {}
    for at, heading in {**headings, **leading}.items():
        what = (
            f"a heading that names the {' and '.join(heading.values)}"
            if heading.values
            else "text, and no case"
        )
        if speaks_of_calling_off(heading.rest):
            what = "text that speaks of a cancellation; the cases around it are kept"
        kinds[at] = what, bool(heading.rest)
    return table, kinds


def _completed(heading: Heading, open_fields: Sequence[str], given: Collection[str]) -> Heading:
    """A name that nobody knows, where others name a room or a surgeon, must not leave its cases to the one before."""
    fields = [
        field
        for field in open_fields
        if field not in heading.values and (field in given or not heading.values)
    ]
    if (
        not fields
        or speaks_of_calling_off(heading.rest)
        or not 0 < len(heading.rest.split()) <= _LONGEST_NAME
    ):
        return heading
    field = fields[0] if re.search("[0-9]", heading.rest) else fields[-1]
    return heading._replace(values={**heading.values, field: heading.rest})

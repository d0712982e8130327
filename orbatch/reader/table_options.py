"""What a user may have to say about a table, when the file itself leaves it open."""

import codecs
from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, PrivateAttr

from orbatch.base.errors import quoted, unknown
from orbatch.instance.fields import Count, Label, Record, TimeZone
from orbatch.reader.header.headers import FIELDS
from orbatch.reader.words.names import Known
from orbatch.reader.words.statuses import Meaning

Export = Literal["list", "log", "waiting"]  # each has headers of its own, and so a reading of its own
Unit = Literal["minutes", "hours", "hhmm", "seconds", "days"]


def _known_encoding(name: str) -> str:
    try:
        b"a".decode(name, "replace")
    except (LookupError, ValueError):
        raise ValueError(f"unknown encoding {quoted(name)}; try cp1252, cp1250, cp1251 or latin-1") from None
    return codecs.lookup(name).name


def _known_fields(columns: Mapping[str, str]) -> Mapping[str, str]:
    for field in columns:
        if field not in FIELDS:
            raise ValueError(unknown("field", field, FIELDS))
    return columns


class _Settings(Record):
    columns: Annotated[Mapping[str, Label], AfterValidator(_known_fields)] = Field(default_factory=dict)
    header_row: Count | None = None  # 0 when there is none
    sheet: Label | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    number_times: Literal["hhmm", "minutes", "seconds", "excel", "hours"] | None = None
    duration_unit: Literal[Unit, "mmss"] | None = None
    clock: Literal[12, 24] | None = None
    time_zone: TimeZone | None = None


SETTINGS = tuple(name for name in _Settings.model_fields if name != "columns")


class SavedReading(_Settings):
    """How one export was read when a person looked at it. `validate --save` writes it."""

    units: Mapping[str, Unit] = Field(default_factory=dict)  # of bare numbers, by field
    # The fields whose columns the person named, and which are not second-guessed.
    chosen: tuple[str, ...] = ()
    other_headers: tuple[str, ...] = ()


class TableOptions(_Settings):
    """How to read a CSV file or a workbook. All but `status_words` and `saved` are also command-line options."""

    status_words: Mapping[Label, Meaning] = Field(default_factory=dict)
    saved: Mapping[Export, SavedReading] = Field(default_factory=dict)

    # The fields and settings that only a department gave.
    _standing: frozenset[str] = PrivateAttr(frozenset())
    _known: Known = PrivateAttr(Known())
    _reading: SavedReading = PrivateAttr(default_factory=SavedReading.model_construct)
    _is_held: bool = PrivateAttr(True)

    def over(self, base: "TableOptions") -> "TableOptions":
        """These options, with a department's standing ones for whatever they leave open."""
        own = self.model_dump(exclude_none=True)
        given = base.model_dump(exclude_none=True) | own
        given |= {
            name: {**getattr(base, name), **getattr(self, name)}
            for name in ("columns", "status_words", "saved")
        }
        merged = TableOptions.model_validate(given)
        merged._is_held = self._is_held
        merged._standing = frozenset({*base.columns, *SETTINGS} - {*self.columns, *own})
        return merged

    def knowing(self, known: Known) -> "TableOptions":
        """These options, with what the department or the command knows beforehand."""
        copy = self.model_copy()
        copy._known = known
        return copy

    def loosened(self) -> "TableOptions":
        """For a table that need not match the saved reading, which then only says what to look for first."""
        copy = self.model_copy()
        copy._is_held = False
        return copy

    def for_export(self, export: Export) -> "TableOptions":
        """With its saved reading, which outranks the department's standing options and yields to a command's."""
        if (saved := self.saved.get(export)) is None:
            return self
        settings = {
            name: value
            for name, value in saved.model_dump(include=set(SETTINGS), exclude_none=True).items()
            if getattr(self, name) is None or name in self._standing
        }
        named = {field: header for field, header in saved.columns.items() if not self.insists_on(field)}
        ignored = {field: header for field, header in named.items() if header.casefold() == "none"}
        columns = {field: header for field, header in self.columns.items() if field not in named} | ignored
        copy = self.model_copy(update=settings | {"columns": columns})
        overruled = [saved.columns[field] for field in saved.columns.keys() - named.keys()]
        copy._reading = saved.model_copy(
            update={
                "columns": {field: header for field, header in named.items() if field not in ignored},
                "units": {field: unit for field, unit in saved.units.items() if field in named},
                "other_headers": (*saved.other_headers, *sorted(set(overruled) - {"none"})),
            }
        )
        return copy

    def for_day(self) -> "TableOptions":
        """A day's status is exported apart from the log, so it only tries the log's headers and units first."""
        laid_out = self.model_dump(include={"sheet", "header_row", "encoding"})
        return self.loosened().for_export("log").model_copy(update=laid_out)

    @property
    def known(self) -> Known:
        return self._known

    @property
    def reading(self) -> SavedReading:
        """The saved one that is in force. It names no column if there is none."""
        return self._reading

    @property
    def is_held(self) -> bool:
        """Whether the table has to match `reading`."""
        return self._is_held and bool(self._reading.columns)

    @property
    def local_zone(self) -> str | None:
        return self._known.time_zone or self.time_zone

    def names(self, field: str) -> bool:
        """Whether a person has said which column is a field's, now or before."""
        return field in self.columns or (field in self._reading.chosen and field in self._reading.columns)

    def insists_on(self, field: str) -> bool:
        """A standing header serves logs and lists alike, so a file that lacks it may use a usual one."""
        return field in self.columns and (field not in self._standing or self.ignores(field))

    def may_guess(self, field: str) -> bool:
        return not self.insists_on(field) and not (self.is_held and field in self._reading.columns)

    def ignores(self, field: str) -> bool:
        return self.columns.get(field, "").casefold() == "none"

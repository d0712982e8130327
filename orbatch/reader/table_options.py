"""What a user may have to say about a table, when the file itself leaves it open."""

import codecs
from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, PrivateAttr

from orbatch.base.errors import quoted, unknown
from orbatch.instance.fields import Count, Label, Record
from orbatch.reader.header.headers import FIELDS
from orbatch.reader.words.names import Known
from orbatch.reader.words.statuses import Meaning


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


class TableOptions(Record):
    """How to read a CSV file or a workbook. Each field but `status_words` has a command-line option of its name."""

    columns: Annotated[Mapping[str, Label], AfterValidator(_known_fields)] = Field(default_factory=dict)
    header_row: Count | None = None  # 0 when there is none
    sheet: Label | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    number_times: Literal["hhmm", "minutes", "seconds", "excel", "hours"] | None = None
    duration_unit: Literal["minutes", "hours", "hhmm", "seconds", "days"] | None = None
    clock: Literal[12, 24] | None = None
    status_words: Mapping[Label, Meaning] = Field(default_factory=dict)

    _standing: frozenset[str] = PrivateAttr(frozenset())
    _known: Known = PrivateAttr(Known())

    def over(self, base: "TableOptions") -> "TableOptions":
        """These options, with a department's standing ones for whatever they leave open."""
        given = base.model_dump(exclude_none=True) | self.model_dump(exclude_none=True)
        given |= {
            name: {**getattr(base, name), **getattr(self, name)} for name in ("columns", "status_words")
        }
        merged = TableOptions.model_validate(given)
        merged._standing = frozenset(base.columns.keys() - self.columns.keys())
        return merged

    def knowing(self, known: Known) -> "TableOptions":
        """These options, with what the department or the command knows beforehand."""
        copy = self.model_copy()
        copy._known = known
        return copy

    @property
    def known(self) -> Known:
        return self._known

    def insists_on(self, field: str) -> bool:
        """A standing header serves logs and lists alike, so a file that lacks it may use a usual one."""
        return field in self.columns and (field not in self._standing or self.ignores(field))

    def ignores(self, field: str) -> bool:
        return self.columns.get(field, "").casefold() == "none"

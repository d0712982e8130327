"""Columns that a caller asks for by header, as text. They may hold names and numbers, so no message quotes them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from orbatch.reader.words.code_pages import spellings
from orbatch.reader.words.names import folded, plain


@dataclass(frozen=True)
class ExtraColumns:
    """Each header is spelled as the caller spelled it."""

    # By header and row number.
    cells: Mapping[str, Mapping[int, str]] = field(default_factory=dict, repr=False)
    missing: tuple[str, ...] = ()  # the headers that the table lacks

    def text(self, header: str, row: int) -> str:
        """What the cell shows, without outer spaces. It is empty too where the column is missing."""
        return self.cells.get(header, {}).get(row, "")

    def joined(self, further: Iterable[tuple[int, int]]) -> "ExtraColumns":
        """With what each further row of a case adds, put after the text in that case's first row."""
        cells = {header: dict(by_row) for header, by_row in self.cells.items()}
        for row, first in further:
            for by_row in cells.values():
                if row in by_row and by_row[row] not in by_row.get(first, "").split("; "):
                    by_row[first] = "; ".join(filter(None, (by_row.get(first), by_row[row])))
        return ExtraColumns(cells, self.missing)


def columns_headed(header: str, titles: Sequence[str]) -> list[int]:
    """Whatever their case and spacing; or, if there are none such, whatever their accents and punctuation."""
    for form in str.strip, lambda text: folded(text).replace(" ", ""), plain:
        if found := [
            at for at, title in enumerate(titles) if _is_spelled(form(header), map(form, spellings(title)))
        ]:
            return found
    return []


def _is_spelled(wanted: str, forms: Iterable[str]) -> bool:
    return bool(wanted) and wanted in forms

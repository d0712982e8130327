"""Which sheet holds the table, and which row is its header."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest

from orbatch.base.errors import InputError, quoted, unknown
from orbatch.reader.header.headers import DURATIONS, TIMES
from orbatch.reader.header.matching import Header, Wanted, matched, named_columns, refined
from orbatch.reader.sheets.sheet import WIDEST, Row, Sheet, column_letters
from orbatch.reader.table import Messages
from orbatch.reader.words.code_pages import is_undecoded

CALL_SHEET = "Call list"
_HEADER_WITHIN = 50  # rows
_SAMPLED = 60  # rows under a header, to see whether its cells look right


def find_table(sheets: Sequence[Sheet], wanted: Wanted, messages: Messages) -> tuple[Sheet, Header]:
    tables = [(sheet, _find_header(sheet, wanted)) for sheet in _named_sheet(sheets, wanted)]
    tables = [(sheet, header) for sheet, header in tables if header.columns]
    if not tables and sheets and sheets[0].name is None:
        _raise_if_unreadable(sheets)
    if not tables and wanted.options.is_held:
        raise InputError(
            "no row has the headers of the saved reading; check it with `orbatch validate --save`"
        )
    if not tables:
        raise InputError(
            "no header row with a usual column name was found; name the columns with --column FIELD=HEADER, "
            "or, if there is no header, give --header-row 0 and --column FIELD=LETTER"
        )
    shown = [(sheet, header) for sheet, header in tables if not sheet.is_hidden and _holds_cases(header)]
    sheet, header = max(shown or tables, key=lambda table: table[1].strength)
    if sheet.name is not None:
        rivals = [
            other.name
            for other, found in shown or tables
            if found.usual >= 2 or len(found.columns) >= max(len(header.columns) - 1, 2) or found is header
        ]
        if len(rivals) > 1:
            raise InputError(
                f"the sheets {', '.join(map(quoted, rivals))} each hold a table; choose with --sheet"
            )
        if sheet.is_hidden and wanted.options.sheet is None:
            messages.warnings.append(f"read the sheet {quoted(sheet.name)}, although it is hidden")
        for other in (other for other, found in tables if other is not sheet and len(found.columns) > 1):
            which = f"{'hidden ' * other.is_hidden}sheet {quoted(other.name)}"
            messages.notes.append(f"read the sheet {quoted(sheet.name)}, and not the {which}")
    _check_header(header, wanted)
    return sheet, refined(header, wanted)


def _raise_if_unreadable(sheets: Sequence[Sheet]) -> None:
    """If the quoting breaks with every separator, that is why no header was found."""
    errors = []
    for sheet in sheets:
        try:
            list(islice(sheet.rows(), _HEADER_WITHIN))
            return
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _named_sheet(sheets: Sequence[Sheet], wanted: Wanted) -> Sequence[Sheet]:
    names = [sheet.name for sheet in sheets if sheet.name is not None]
    name = wanted.options.sheet
    if name is None and wanted.kind == "schedule" and CALL_SHEET in names:
        name = CALL_SHEET  # its other sheets repeat some of the patients
    if names and name is not None and name not in names:
        raise InputError(unknown("sheet", name, names))
    return [sheet for sheet in sheets if name is None or sheet.name in (None, name)]


def _holds_cases(header: Header) -> bool:
    """As against a title, or a sheet that only lists the surgeons and their rooms."""
    return len(header.columns) > 1 and not header.columns.keys().isdisjoint(
        ("id", "type", *DURATIONS, *TIMES)
    )


def _find_header(sheet: Sheet, wanted: Wanted) -> Header:
    top: list[Row] = []
    within = max(_HEADER_WITHIN, wanted.options.header_row or 0)
    try:
        top.extend((number, cells[:WIDEST]) for number, cells in islice(sheet.rows(), within + _SAMPLED))
    except InputError:
        # A wrong separator can break the quoting. The right one will say so again, if its header is found.
        if sheet.name is not None:
            raise
    best, saved = Header(), wanted.options.reading.columns.keys() & set(wanted.fields)
    for header in _headers(top, within, wanted):
        best = max(best, header, key=lambda own: own.strength)
        if wanted.options.is_held and len(saved) > 1 and header.columns.keys() >= saved:
            break
    if not sheet.marks.hidden_columns.intersection(best.columns.values()):
        return best
    # A hidden column is read only for a field that no other offers.
    cells = ["" if at in sheet.marks.hidden_columns else cell for at, cell in enumerate(best.cells)]
    shown = matched(best.number, cells, best.below, wanted).columns
    needed = {at for name, at in best.columns.items() if name not in shown or name in wanted.options.columns}
    cells = [best.cells[at] if at in needed else cell for at, cell in enumerate(cells)]
    return matched(best.number, cells, best.below, wanted)


def _headers(top: Sequence[Row], within: int, wanted: Wanted) -> Iterator[Header]:
    """Every row that could be the header, alone and with the row above it."""
    given = wanted.options.header_row
    for at, (number, cells) in enumerate(top[:within]):
        below = [row for _, row in top[at + 1 : at + 1 + _SAMPLED]]
        if given == 0:
            letters = [column_letters(column) for column in range(len(cells))]
            yield Header(0, letters, named := named_columns(letters, wanted), len(named), [cells, *below])
        elif given in (None, number):
            yield matched(number, cells, below, wanted)
            above = top[at - 1][1] if at and top[at - 1][0] == number - 1 else []
            if any(above) and sum(map(bool, cells)) > 1 and not re.search("[0-9]", "".join(cells)):
                yield matched(number, _joined(above, cells), below, wanted)


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """A header of two rows, where "Actual" stands once above both "Start" and "End"."""
    cells, group = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        group = (above or group) if below else ""
        cells.append(f"{above or group} {below}".strip())
    return cells


def _check_header(header: Header, wanted: Wanted) -> None:
    options = wanted.options
    for name, named in options.columns.items():
        if (
            name in wanted.fields
            and name not in header.columns
            and options.insists_on(name)
            and not options.ignores(name)
        ):
            hint = "; the header is not UTF-8, so give --encoding" * is_undecoded("".join(header.cells))
            raise InputError(
                f"row {header.number}: no column is headed {quoted(named)}, for the field {name}{hint}"
            )
    for name, at in header.columns.items():
        twins = [
            column_letters(other)
            for other, cell in enumerate(header.cells)
            if cell.strip() == header.cells[at].strip()
        ]
        if len(twins) > 1 and {**options.reading.columns, **options.columns}.get(name) not in twins:
            raise InputError(
                f"row {header.number}: columns {' and '.join(twins[:5])} are both headed {quoted(header.cells[at])}; "
                f"choose with --header-row {header.number} --column {name}={twins[0]}"
            )

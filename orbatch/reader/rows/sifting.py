"""Rows that are not cases: repeated headers, units, totals, breaks, headings and remarks.

Only a row that lacks something that the cases have is looked at, and one that could be a case stays.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from orbatch.base.errors import InputError
from orbatch.reader.header.headers import DURATIONS, LABELS, TIMES, Kind
from orbatch.reader.rows.body import THIN, Body
from orbatch.reader.rows.breaks import is_break, says_break
from orbatch.reader.rows.empty_lists import is_a_session, says_more, under_sessions
from orbatch.reader.rows.headings import Heading, is_furniture, under_headings
from orbatch.reader.rows.totals import TOTAL, is_only_a_number, is_total, says_total, sums_below
from orbatch.reader.table import LeftOut, Table
from orbatch.reader.words.names import folded, plain

_UNIT = re.compile(
    r"[(\[]?(in |local )?(h+[:.]?mm([:.]?ss)?|[dmy]+[-/.][dmy]+[-/.][dmy]+( h+:mm(:ss)?)?|min(ute)?s?|m|h|hrs?|hours?|s"
    r"|sec(ond)?s?|24 ?h\w*|clock|text|name|code|id|no|number|date|time|units?|#)[.:]?[)\]]?|[-=_+* ]+",
    re.IGNORECASE,
)
_DITTO = {'"', "''", "\N{DITTO MARK}", "\u201d", "ditto", "Ditto"}


def may_be_aside(row: Sequence[str], kind: Kind) -> bool:
    """Whether a row's unused cells are needed too, to tell what it is."""
    if len(row) - row.count("") <= THIN or TOTAL.search(next(filter(None, row))):
        return True
    return kind != "log" and any(map(says_break, row))  # a log is too long to search whole


def only_cases(body: Body, kind: Kind) -> Table:
    table = body.table
    gone: dict[int, tuple[str, bool]] = {}  # by position: what the row is, and whether a person should look
    headings: dict[int, Heading] = {}
    sessions = []
    for at in _suspects(body):
        if _is_header(body, at):
            gone[at] = "a repeat of the header", False
        elif _is_units(body, at):
            gone[at] = "a row of units, or a rule", False
            table = replace(table, units={**body.own(at), **table.units})
        elif is_a_session(body, at):
            sessions.append(at)
        elif kind != "schedule" and is_break(body, at):
            gone[at] = "a break (only the department's windows keep time free)", False
        elif heading := _heading_with_sum(body, at):
            headings[at] = heading
        elif is_total(body, at, gone):
            gone[at] = "a total", False
        elif is_only_a_number(body, at):
            gone[at] = "a number with no case, and not the sum of those beside it", True
        elif kind == "list" and _is_a_free_slot(body, at):
            gone[at] = "a time with nobody booked", False
        elif kind != "schedule" and (heading := _heading(body, at)):
            headings[at] = heading
    if sessions:
        table, leading = under_sessions(table, sessions)
        gone |= dict.fromkeys(leading, ("a heading that gives the session of the cases below it", False))
        empty = [at for at in sessions if at not in leading]
        table = replace(table, empty_lists={table.rows[at] for at in empty})
        for at in empty:
            is_odd = says_more(body, at)
            why = f"a list with no case{', although an unused column has text' * is_odd}"
            table.messages.leave_out(LeftOut(table.rows[at], why), is_odd)
    if headings:
        above = [body.headings.read(texts) for texts in body.above if len(texts) <= THIN]
        table, kinds = under_headings(table, headings, above, gone.keys())
        gone |= kinds
    table.messages.forget({table.rows[at] for at in gone})
    for at, (what, is_warning) in sorted(gone.items()):
        table.messages.leave_out(LeftOut(table.rows[at], what), is_warning)
    if gone:
        table = table.only([at for at in range(len(table.rows)) if at not in gone])
    return _with_dittos(table)


def _suspects(body: Body) -> list[int]:
    found = {0}  # a row of units may be full
    if "session_end" in body.cells:  # most rows may be empty lists
        ids, procedures = map(body.table.column, ("id", "type"))
        found.update(at for at, name in enumerate(ids) if not name and not procedures[at])
    for name, column in body.cells.items():
        if name in body.usual and None in column:
            found.update(at for at, cell in enumerate(column) if cell is None)
        if name not in TIMES:
            texts = [cell for cell in set(column) if cell and not cell[-1].isdigit()]
            odd = {cell for cell in texts if says_total(body, cell) or plain(cell) in body.titles}
            found.update(at + down for at in body.table.holding(name, odd) for down in (0, 1))
            found.update(body.table.holding(name, set(filter(says_break, texts))))
    return sorted(found - {len(body.table.rows)})


def _is_header(body: Body, at: int) -> bool:
    own = body.own(at)
    if not own or not body.has_only_titles(at):
        return False
    moved = [cell for name, cell in own.items() if plain(cell) not in plain(body.table.headers[name])]
    if len(moved) > 1:
        raise InputError(
            f"row {body.table.rows[at]}: repeats the header with its columns in another order; give each table a "
            "sheet or a file of its own"
        )
    return not moved and len(own) >= min(2, len(body.cells))


def _is_units(body: Body, at: int) -> bool:
    own = body.own(at)
    is_a_rule = not any(map(plain, body.texts(at)))
    if not own or not (is_a_rule or own.keys() & {*DURATIONS, *TIMES, "date"}):
        return False
    return all(
        _UNIT.fullmatch(cell[:40]) or re.fullmatch(r"[(\[][^0-9]*[)\]]", cell) for cell in own.values()
    )


def _is_a_free_slot(body: Body, at: int) -> bool:
    own = body.own(at)
    is_bare = own.keys() <= {"booked_start", "booked_end", "date", "room"} and len(body.texts(at)) == len(own)
    return is_bare and body.has_a_time(own) and "id" in body.usual


def _heading_with_sum(body: Body, at: int) -> Heading | None:
    """A heading that carries the sum of the cases below it, as a pivot table's does."""
    own = body.own(at)
    sums = [cell for name, cell in own.items() if name in DURATIONS]
    if not sums or len(own) > 2 or len(body.usual) < 4:
        return None
    if body.has_a_usual_id(own) and not _is_a_room(body, own["id"]):
        return None
    heading = body.headings.read([text for text in body.texts(at) if text not in sums])
    is_needed = heading.values.keys() - body.usual and not heading.rest
    return heading if is_needed and sums_below(body, at) else None


def _heading(body: Body, at: int) -> Heading | None:
    """What a row says, if it cannot be a case."""
    own, texts = body.own(at), body.texts(at)
    if not texts or len(texts) > THIN or body.has_a_time(own):
        return None
    if texts in body.above or (is_furniture(texts) and not body.has_a_usual_id(own)):
        return body.headings.read(texts)._replace(rest="")
    lacking = len(body.usual) - len(own) + (len(texts) == 1 and "id" in own)
    if lacking < 2:
        return None
    heading = body.headings.read(texts)
    if body.has_a_usual_id(own):
        return heading if len(texts) == 1 and _is_a_room(body, own["id"]) else None
    if heading.values and not heading.rest:
        # Where there are no ids, names in their own columns may be a whole booking.
        following = body.own(min(at + 1, len(body.table.rows) - 1))
        return (
            None
            if "id" not in body.cells and own.keys() & heading.values.keys() & following.keys()
            else heading
        )
    if body.has_an_id(own):
        return None
    if len(texts) == 1:  # where there are no ids, a procedure alone may be a whole booking
        return None if "type" in own and "id" not in body.cells and not heading.values else heading
    # A surgeon under "Surgeon", beside a text that we do not know, may be the start of a booking.
    return heading if heading.values and not own.keys() & {"type", *DURATIONS, *heading.values} else None


def _is_a_room(body: Body, name: str) -> bool:
    """Rooms and cases may both be T1, T2 and so on. A bare number stays an id."""
    return folded(name) in body.table.options.known.rooms and not name.isdigit()


def _with_dittos(table: Table) -> Table:
    """A ditto mark repeats the cell above. An empty cell does not, but may have been meant to."""
    for name in table.cells.keys() & {*LABELS, "date"}:
        cells = list(table.cells[name])
        for at in filter(None, table.holding(name, _DITTO.intersection(cells))):
            cells[at] = cells[at - 1]
            table.remark([at], f"{table.place(name)} has a ditto mark, and is taken from the row above")
        table = table.with_column(name, cells)
    rooms = table.cells.get("room", [None])
    if (
        rooms
        and rooms[0]
        and None in rooms
        and 1 < len(named := list(filter(None, rooms))) == len(set(named))
    ):
        table.remark(
            (at for at, room in enumerate(rooms) if room is None),
            f"{table.place('room')} names each room once, but an empty cell is not read as the room above",
            is_warning=True,
        )
    return table

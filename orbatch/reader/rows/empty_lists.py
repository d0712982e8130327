"""Rows that give a session's hours, and no case."""

from orbatch.reader.header.headers import SESSION
from orbatch.reader.rows.body import Body
from orbatch.reader.table import Table
from orbatch.reader.words.looks import look_of
from orbatch.reader.words.statuses import answer_in

_OF_A_LIST = {"date", "surgeon", "room", "specialty", "priority", *SESSION}


def is_a_session(body: Body, at: int) -> bool:
    """Where cases have no id or procedure, other text in the row may be all that shows a patient."""
    own = body.own(at)
    if not (own.keys() <= _OF_A_LIST and own.keys() >= set(SESSION) and own.keys() & {"surgeon", "room"}):
        return False
    return not (says_more(body, at) and body.cells.keys().isdisjoint(("id", "type")))


def says_more(body: Body, at: int) -> bool:
    """Whether an unused column has words in this row, as against a number, a date, or a yes or no."""
    others = set(body.texts(at)) - set(body.own(at).values())
    return any(look_of([text]) == "text" and answer_in(text) is None for text in others)


def under_sessions(table: Table, sessions: list[int]) -> tuple[Table, set[int]]:
    """A session is a heading if the cases below it have no hours of their own. Also gives those that are."""
    cells = {name: list(table.cells[name]) for name in table.cells.keys() & _OF_A_LIST}
    headings = set()
    for first, end in zip(sessions, [*sessions[1:], len(table.rows)], strict=False):
        for at in range(first + 1, end):
            names = [
                (cells[name][at], cells[name][first]) for name in cells.keys() & {"surgeon", "room", "date"}
            ]
            if cells["session_start"][at] or any(own and given and own != given for own, given in names):
                break
            headings.add(first)
            for column in cells.values():
                column[at] = column[at] or column[first]
    for name, column in cells.items():
        table = table.with_column(name, column)
    return table, headings

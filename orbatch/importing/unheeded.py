"""What a list asks of a case, and the plan would pass over in silence: a place in the order, or a fasting group."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches

from orbatch.base.errors import Reminder, quoted
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.department_file import DepartmentFile
from orbatch.instance.model import Case, Instance
from orbatch.reader.table import TurnNote, listed_rows
from orbatch.reader.words.names import folded


def unheeded_turns(
    notes: Iterable[TurnNote], instance: Instance, by_row: Mapping[int, Case]
) -> Iterator[str]:
    """Remarks such as "must go last", unless a mark or the kept order already puts the case there."""
    for note in notes:
        if (case := by_row.get(note.row)) and not _is_placed(instance, case, note):
            yield Reminder(
                f"row {note.row}: column {quoted(note.header)} asks for the case to go {note.goes}, and the plan "
                f"does not put it there; write {note.goes} in a column headed 'goes', or add a case rule"
            )


def _is_placed(instance: Instance, case: Case, note: TurnNote) -> bool:
    own = [other for other in instance.cases if other.surgeon == case.surgeon]
    if case.goes == note.goes or len(own) == 1:
        return True
    own.sort(key=lambda other: {"first": -1, None: 0, "last": 1}[other.goes])
    return instance.keep_order and own[0 if note.goes == "first" else -1] is case


def misspelt_fasting_groups(
    pairs: Iterable[tuple[Case, CaseRow]], department: DepartmentFile
) -> Iterator[str]:
    """A group that no fasting rule names gets the general rules, which may be shorter than the ones meant."""
    named = {folded(group): group for rule in department.fasting for group in rule.groups or ()}
    rows = defaultdict(list)
    for case, row in pairs:
        for group in set(map(folded, case.fasting_group)) - named.keys():
            begun = [name for name in named if name.startswith(group) or group.startswith(name)]
            for meant in get_close_matches(group, named, n=1, cutoff=0.75) or begun[:1]:
                rows[named[meant]].append(row.row)
    for meant, own in rows.items():
        yield Reminder(
            f"no fasting rule names the fasting group, so the general rules hold; was {quoted(meant)} meant? "
            f"{listed_rows(own)}"
        )

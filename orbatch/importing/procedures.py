"""Procedures that neither the duration file nor the department file knows: a slip of the keys, or a new one?"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from difflib import SequenceMatcher, get_close_matches

from orbatch.base.errors import quoted
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.department_file import DepartmentFile
from orbatch.hospital.duration_file import DurationFile
from orbatch.reader.quoting import quoted_cell
from orbatch.reader.table import listed_rows
from orbatch.reader.words.names import folded, plain

_CLOSE_SHARE, _SLIPPED_LETTERS = 0.85, 2


def misspelt_procedures(
    rows: Sequence[CaseRow], department: DepartmentFile, durations: DurationFile | None
) -> Iterator[str]:
    fitted = durations.surgery.groups.get("procedure") if durations else None
    known = {folded(name): name for name in (*(fitted.levels if fitted else ()), *department.patient_types)}
    unknown = defaultdict(list)
    for row in rows:
        if row.type and folded(row.type) not in known:
            unknown[row.type].append(row.row)
    for name, numbers in unknown.items():
        if meant := meant_by(name, known.values()):
            yield (
                f"{listed_rows(numbers)}: the procedure {quoted_cell(name)} is not known, and is planned as a new one; "
                f"did you mean {quoted(meant)}?"
            )


def meant_by(name: str, known: Collection[str]) -> str | None:
    """Names with other digits are other procedures, since neighbouring codes differ in no more."""
    letters, digits = plain(name[:200]), re.findall("[0-9]", name)
    others = {plain(other[:200]): other for other in known if re.findall("[0-9]", other) == digits}
    for other in get_close_matches(letters, others, cutoff=_CLOSE_SHARE) if letters else ():
        matched = sum(block.size for block in SequenceMatcher(None, other, letters).get_matching_blocks())
        if max(len(letters), len(other)) - matched <= _SLIPPED_LETTERS:
            return others[other]
    return None

"""`keep_order` keeps the order of the rows, which a list that was sorted by something else has lost."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from orbatch.base.errors import Reminder, quoted
from orbatch.instance.model import Case
from orbatch.instance.prepared import Prepared


def with_order_doubts(listed: Prepared) -> Prepared:
    new = [doubt for doubt in _doubts(listed) if doubt not in listed.warnings]
    return replace(listed, warnings=(*listed.warnings, *new))


def _doubts(listed: Prepared) -> Iterator[Reminder]:
    if not listed.instance.keep_order:
        return
    cases = listed.instance.cases
    # Under patience, a list's own column for the order has been followed, whatever its booked starts.
    by_turn = {
        name for turns in listed.turns.values() for name in turns if listed.instance.patience is not None
    }
    starts = {c.id: c.booked_start for c in cases if c.booked_start is not None and c.id not in by_turn}
    against = {"their booked starts": _out_of_order(cases, starts, are_turns=False)} | {
        f"column {quoted(title)}": _out_of_order(cases, turns, are_turns=True)
        for title, turns in listed.turns.items()
    }
    for what, surgeons in against.items():
        if surgeons:
            yield Reminder(
                f"keep_order keeps the order listed, but the cases of {', '.join(map(quoted, surgeons))} are not "
                f"listed in the order of {what}; sort the list into the order that is to be kept"
            )


def _out_of_order(cases: Sequence[Case], keys: Mapping[str, int], are_turns: bool) -> list[str]:
    """A mark under `goes` outranks the order. Turns may be counted anew in each room, and in each session."""
    lists = defaultdict(list)
    for case in (case for case in cases if case.id in keys):
        lists[case.surgeon, case.goes, are_turns and case.rooms].append(keys[case.id])
    surgeons = (
        surgeon
        for (surgeon, *_), own in lists.items()
        for before, key in pairwise(own)
        if key < before and not (are_turns and key == own[0] == min(own))
    )
    return list(dict.fromkeys(surgeons))

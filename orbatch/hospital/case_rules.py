"""Case rules: the list's own columns, such as age or anaesthetic, set a case's fields. No cell is kept or quoted."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from orbatch.base.errors import Reminder, counted, quoted
from orbatch.hospital.case_rows import CaseRow
from orbatch.instance.fields import CaseFields, FastingRule, Label, Number, OneOrSeveral, Record
from orbatch.instance.random_fields import overlaid
from orbatch.reader.extra_columns import ExtraColumns
from orbatch.reader.table import listed_rows
from orbatch.reader.words.ages import number_in
from orbatch.reader.words.names import folded

# No fasting rule names this group, so it stands for the general rules.
UNSURE_GROUP = "not known"
_SHORT_WORD = 3  # letters; "LA" is not in "laryngeal mask"
_DENIED_BEFORE = re.compile(r"(\b(not?|non|nil|never|without|declines?d?|refuse[sd]?|if)\b|\?)[^,;.]{0,20}$")
_DENIED_AFTER = re.compile(r"\w*[ :(-]*((screen|swabs?) )?(neg|negative|ve|not?|declined|refused)\b|\w* ?\?")
# What may stand beside a word that shortens a fast. Anything else might undo it, as in "was LA, now GA".
_IDLE_WORDS = re.compile(r"ana?esthe(tic|sia)|only|under|with|case|patient|pt|list|yes|please")

Verdict = Literal["caught", "passed", "caught among other words", "caught in doubt", "unread"]


class CaseRule(Record):
    """Reads one column of a list, and sets fields of the cases that it catches."""

    column: Label
    is_: OneOrSeveral | None = Field(default=None, alias="is")
    contains: OneOrSeveral | None = None
    below: Number | None = None
    from_: Number | None = Field(default=None, alias="from")
    fields: CaseFields = Field(alias="set")

    @model_validator(mode="after")
    def _has_one_test(self) -> Self:
        is_range = self.below is not None or self.from_ is not None
        if (self.is_ is not None) + (self.contains is not None) + is_range != 1:
            raise ValueError(
                "needs one of 'is', 'contains', 'below' or 'from'; only the last two go together"
            )
        if self.below is not None and self.from_ is not None and self.below <= self.from_:
            raise ValueError(f"no number is from {self.from_:g} and below {self.below:g}")
        if not self.fields.model_dump(exclude_none=True):
            raise ValueError("'set' is empty; name at least one case field")
        return self

    def __str__(self) -> str:
        words = {"is": self.is_, "contains": self.contains}
        bounds = {"from": self.from_, "below": self.below}
        tests = [
            *(f"{name} {' or '.join(map(quoted, own))}" for name, own in words.items() if own),
            *(f"{name} {bound:g}" for name, bound in bounds.items() if bound is not None),
        ]
        return f"{quoted(self.column)} {' and '.join(tests)}"

    def verdict(self, cell: str) -> Verdict:
        if self.is_:
            return "caught" if _undotted(cell) in map(_undotted, self.is_) else "passed"
        if self.contains:
            return _search(self.contains, folded(cell))
        number = number_in(cell, self.column)
        if number is None:
            return "unread"
        is_outside = (self.below is not None and number >= self.below) or number < (self.from_ or 0)
        return "passed" if is_outside else "caught"


class Ruled(NamedTuple):
    fields: Mapping[int, Mapping[str, Any]]  # by row number, spelled as in a file
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def apply_rules(
    rules: Sequence[CaseRule],
    rows: Sequence[CaseRow],
    extra: ExtraColumns,
    fasting: Sequence[FastingRule],
) -> Ruled:
    """Later rules outrank earlier ones, but fasting groups add up, since the longest fast among them holds."""
    fields: dict[int, dict[str, Any]] = defaultdict(dict)
    groups: dict[int, dict[str, bool]] = defaultdict(dict)  # whether the patient is surely in each
    notes, warnings = [], []
    for number, rule in enumerate(rules, 1):
        found: dict[Verdict, list[int]] = defaultdict(list)
        for row in rows:
            is_missing = rule.column in extra.missing
            found["unread" if is_missing else rule.verdict(extra.text(rule.column, row.row))].append(row.row)
        if not any(_is_shorter(group, fasting) for group in rule.fields.fasting_group or ()):
            found["caught"] += found.pop("caught among other words", [])
        caught = found["caught"] + found["caught among other words"] + found["caught in doubt"]
        for at in caught:
            fields[at] = overlaid(fields[at], rule.fields.model_dump(exclude_none=True))
        for at in caught + found["unread"]:
            for group in rule.fields.fasting_group or ():
                groups[at][group] = groups[at].get(group, False) or at in found["caught"]
        notes.append(f"case rule {number} ({rule}) caught {counted(len(caught), 'case')}")
        warnings += _doubts(rule, found, rule.column in extra.missing)
    for at, own in groups.items():
        longer = [group for group in own if _is_longer(group, fasting)]
        fields[at]["fasting_group"] = [*own] if any(own.values()) else [*longer, UNSURE_GROUP]
    return Ruled(dict(fields), tuple(notes), tuple(map(Reminder, dict.fromkeys(warnings))))


def _is_shorter(group: str, fasting: Sequence[FastingRule]) -> bool:
    own, replaced = _own_and_replaced(group, fasting)
    return _asks_more(replaced, own)


def _is_longer(group: str, fasting: Sequence[FastingRule]) -> bool:
    return _asks_more(*_own_and_replaced(group, fasting))


def _own_and_replaced(
    group: str, fasting: Sequence[FastingRule]
) -> tuple[list[FastingRule], list[FastingRule]]:
    own = [rule for rule in fasting if folded(group) in map(folded, rule.groups or ())]
    stops = {folded(rule.stop) for rule in own}
    return own, [rule for rule in fasting if not rule.groups and folded(rule.stop) in stops]


def _asks_more(rules: Sequence[FastingRule], others: Sequence[FastingRule]) -> bool:
    """Hours before arrival are at least as many before surgery, but not the other way round."""
    return any(
        rule.hours
        > max(
            (
                other.hours
                for other in others
                if folded(other.stop) == folded(rule.stop) and other.before in (rule.before, "arrival")
            ),
            default=0,
        )
        for rule in rules
    )


def _doubts(rule: CaseRule, found: Mapping[Verdict, Sequence[int]], is_missing: bool) -> list[str]:
    fast = ", and the longer fast holds" if rule.fields.fasting_group else ""
    if is_missing:
        return [f"the list has no column {quoted(rule.column)}, so the case rule {rule} is not applied{fast}"]
    causes: dict[Verdict, str] = {
        "unread": "finds no number that it can read, so it is not applied",
        "caught among other words": "is applied, but the cell says more than that",
        "caught in doubt": "is applied, though the cell seems to deny or doubt it",
    }
    return [
        f"the case rule {rule} {cause}{fast}: {listed_rows(found[verdict])}"
        for verdict, cause in causes.items()
        if found[verdict]
    ]


def _undotted(text: str) -> str:
    """So that "L.A." is "LA", and yet 1.5 is not 15."""
    return re.sub(r"\.(?![0-9])", "", folded(text))


def _search(words: Sequence[str], text: str) -> Verdict:
    pattern = "|".join(
        rf"(?<![^\W\d_]){re.escape(word)}(?![^\W\d_])"
        if word.isascii() and len(word) <= _SHORT_WORD
        else re.escape(word)
        for word in map(folded, words)
    )
    are_denied = [
        _DENIED_BEFORE.search(text[max(0, hit.start() - 40) : hit.start()])
        or _DENIED_AFTER.match(text, hit.end())
        for hit in re.finditer(pattern, text)
    ]
    if all(are_denied):
        return "caught in doubt" if are_denied else "passed"
    others = re.findall(r"[^\W\d_]+", re.sub(rf"(?:{pattern})\w*", " ", text))
    return "caught" if all(map(_IDLE_WORDS.fullmatch, others)) else "caught among other words"

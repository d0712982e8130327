"""What the words in a status column mean. A patient is left out only on words that allow no other reading."""

import re
from collections.abc import Mapping
from typing import Literal

from orbatch.reader.words.names import folded, plain_words

Meaning = Literal["planned", "done", "cancelled", "no_show"]  # a case under way is still "planned"
Status = Meaning | Literal["unknown"]
CALLED_OFF = "cancelled", "no_show"

# Each is matched against whole words, in lower case and without accents or punctuation. The first to match wins.
_WORDS: dict[Meaning, str] = {
    "no_show": r"no ?shows?|noshowed|dna( ?d)?|d n a|fta|wnb|(did ?not|didn ?t|failed to) (attend|show|arrive|come)"
    r"|not (attended|brought)|non ?attend\w*|absent\w*|nicht erschienen|no (se )?presentad[oa]|niet verschenen",
    "cancelled": r"canc|cancel+(ed|d|ation)?|canceleld|cance[dl]|cancl+e?d|canx|cancx|cnx|cxl+(e?d)?|cx|cncl+d?"
    r"|cnld|xld|postponed?|postponement|ppd|deferred|defer|resched(uled?)?|withdrawn|withdrew|removed|deleted|void(ed)?"
    r"|abandoned|aborted|called off|stood down|scratched|bumped|deceased"
    r"|not (done|performed|proceeding|going ahead)|did not proceed"
    r"|annul+(e|ee|es|at[oa]|ad[oa]|iert|eret|ert)|anulowan[aoy]|cancel+a[dt][oa]|reportee?|rinviat[oa]"
    r"|aplazad[oa]|suspendid[oa]|suspens[oa]|adiad[oa]|pospuest[oa]|abgesagt|abgesetzt|storniert|storno|verschoben"
    r"|entfallt|ausgefallen|geannuleerd|afgezegd|uitgesteld|vervallen|installd|avbokad|struken|aflyst|avlyst"
    r"|peruttu|odwołan[aoy]|zrusen[oa]?|iptal|отмен\w+|中止|キャンセル|取消|已取消|취소",
    "done": r"complete[d]?|done|finished|performed|operated|attended|discharged|closed|final(i[sz]ed)?|posted"
    r"|erledigt|abgeschlossen|durchgefuhrt|terminee?|realisee?|realizad[oa]|completad[oa]|eseguit[oa]|afgerond",
    "planned": r"sched(uled)?|booked|planned|confirmed|listed|active|ok|new|changed|unchanged|moved later|add ?on|added"
    r"|expected|tci|arrived|admitted|checked in|ready|waiting|sent for|started|in progress|under ?way|ongoing"
    r"|pre ?op|holding|in (or|room|theatre|theater|surgery)|intra ?op|post ?op|recovery|pacu|going ahead|proceed"
    r"|geplant|bestatigt|gebucht|confirmee?|planifiee?|programmee?|prevue?|confirma[dt][oa]|programm?a[dt][oa]"
    r"|agendad[oa]|gepland|bevestigd|planerad|bokad|planlagt",
}
_PATTERNS = {status: re.compile(rf"\b(?:{words})\b") for status, words in _WORDS.items()}
# "Not cancelled", "cancellation requested" and "rescheduled from Monday" may all be going ahead.
_DOUBT_BEFORE = re.compile(
    r"\b(not?|non|un|never|nicht|niet|nao|pas|may|maybe|might|possibl[ey]|probabl[ey]|likely|if|to|risk|pending"
    r"|request(ed)?|previous(ly)?|prev|was|were|after|from|replaces?|fills?|consider|query)\b"
)
_DOUBT_AFTER = re.compile(
    r"^ (from|if|slot|list|fill|risk|pending|possible|likely|policy|in error|here|to today|no$)\b"
    r"|^ request(ed)?\b|\b(reinstated|reversed|revoked|undone|back on|going ahead)\b"
)
_YES = {"y", "yes", "true", "1", "x", "t", "ja", "oui", "si", "\N{CHECK MARK}"}
_NO = {"n", "no", "false", "0", "f", "nein", "non", "-"}


def status_of(cell: str, own_words: Mapping[str, Meaning]) -> Status:
    """`own_words` are a department's, and outrank the usual ones."""
    if own := next((meaning for word, meaning in own_words.items() if folded(word) == folded(cell)), None):
        return own
    text = " ".join(plain_words(re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", cell[:200])))
    for status, pattern in _PATTERNS.items():
        if found := pattern.search(text):
            in_doubt = "?" in cell or _DOUBT_BEFORE.search(text[: found.start()])
            if in_doubt or (status in CALLED_OFF and _DOUBT_AFTER.search(text[found.end() :])):
                return "unknown"
            return status
    return "unknown"


def status_of_flag(cell: str, own_words: Mapping[str, Meaning]) -> Status | None:
    """For a column headed "Cancelled", whose cells answer yes or no."""
    answer = answer_in(cell)
    return status_of(cell, own_words) if answer is None else "cancelled" if answer else None


def answer_in(cell: str) -> bool | None:
    """Yes or no; None if the cell says neither."""
    return True if folded(cell) in _YES else False if folded(cell) in _NO else None

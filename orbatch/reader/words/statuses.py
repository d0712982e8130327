"""What the words in a status column mean.

A case is called off, or done, only if the whole status says so. "Consent not done" and "Pre-op complete" have the
words, but say them of something else. So what stands before the word must be the patient, the operation or a cause,
and what follows must say by whom, why or when. A reason may be anything but a doubt, a new place on the same day, or
another appointment.
"""

import datetime
import re
from collections.abc import Mapping
from typing import Literal

from orbatch.reader.words.looks import look_of
from orbatch.reader.words.names import folded, plain_words

Meaning = Literal["planned", "done", "cancelled", "no_show"]  # a case under way is still "planned"
Status = Meaning | Literal["unknown"]
CALLED_OFF = "cancelled", "no_show"


def _any_of(words: str) -> re.Pattern[str]:
    """Matched against whole words, in lower case and without accents or punctuation."""
    return re.compile(rf"\b(?:{words})\b")


_MOVED = (
    r"postponed?|postponement|ppd|deferred|defer|resched(uled?)?|bumped|reportee?|rinviat[oa]|aplazad[oa]|adiad[oa]"
    r"|pospuest[oa]|verschoben|uitgesteld"
)
_OUTCOMES: dict[Meaning, re.Pattern[str]] = {  # the first to match wins
    "no_show": _any_of(
        r"no ?shows?|noshowed|dna( ?d)?|d n a|fta|wnb|(did ?not|didn ?t|failed to) (attend|show( up)?|arrive|come)"
        r"|(was )?not (attended|brought)|non ?attend\w*|absent\w*|nicht erschienen|no (se )?presentad[oa]"
        r"|niet verschenen"
    ),
    "cancelled": _any_of(
        r"canc|cancel+(ed|d|ation)?|canceleld|cance[dl]|cancl+e?d|canx|cancx|cnx|cxl+(e?d)?|cx|cncl+d?|cnld|xld"
        rf"|{_MOVED}|withdrawn|withdrew( consent)?|removed|deleted|void(ed)?|abandoned|aborted"
        r"|called off|stood down|scratched"
        r"|deceased|not (done|performed|proceeding|going ahead)|did not proceed"
        r"|annul+(e|ee|es|at[oa]|ad[oa]|iert|eret|ert)|anulowan[aoy]|cancel+a[dt][oa]|suspendid[oa]|suspens[oa]"
        r"|abgesagt|abgesetzt|storniert|storno|entfallt|ausgefallen|geannuleerd|afgezegd|vervallen|installd|avbokad"
        r"|struken|aflyst|avlyst|peruttu|odwołan[aoy]|zrusen[oa]?|iptal|отмен\w+|中止|キャンセル|取消|已取消|취소"
    ),
    "done": _any_of(
        r"complete[d]?|done|finished|performed|operated|attended|discharged|closed|final(i[sz]ed)?|posted|erledigt"
        r"|abgeschlossen|durchgefuhrt|terminee?|realisee?|realizad[oa]|completad[oa]|eseguit[oa]|afgerond"
    ),
}
_PLANNED = _any_of(
    r"sched(uled)?|booked|planned|confirmed|listed|active|ok|new|changed|unchanged|moved later|add ?on|added"
    r"|expected|tci|arrived|admitted|checked in|ready|waiting|sent for|started|in progress|under ?way|ongoing"
    r"|pre ?op|holding|in (or|room|theatre|theater|surgery)|intra ?op|post ?op|recovery|pacu|going ahead|proceed"
    r"|geplant|bestatigt|gebucht|confirmee?|planifiee?|programmee?|prevue?|confirma[dt][oa]|programm?a[dt][oa]"
    r"|agendad[oa]|gepland|bevestigd|planerad|bokad|planlagt"
)
# The operation, and words or codes that add nothing.
_ITSELF = (
    r"patient(en|in|e)?|pa[cz]iente|pt|pat|case|surgery|operation|op|procedure|appointment|appt|log|status"
    r"|intervention|cirugia|cirurgia|intervento|eingriff|termin|operatie|операция"
    r"|(on |same )?(the )?day( of)?|dos|otd|today|late|has|been|is|now|the|then|\d+|[a-z]"
)
_ITS_BOOKING = (
    "booking|admission|tci|list|session|theatre|booked|scheduled|confirmed|arrived|admitted|checked in"
)
_WHO = (
    r"hospital|hosp|surgeon|consultant|doctor|(dr|mrs?|ms) \w+|an[ae]+sthe(tist|siologist)|provider|clinician|office"
    r"|ward|family|parents?|mum|mother|father|self|admin|vom|durch"
)
_CAUSE = (
    r"unwell|unfit|not fit|ill(ness)?|sick(ness)?|covid|infection|(not )?fasted|ate|weather|strike|overr[au]n"
    r"|(no|lack of|out of) (\w+ )?(beds?|time|staff|surgeon|equipment|kit)|no longer \w+|(non )?(clinical|medical)(ly)?"
    r"|\w+ (unavailable|reasons?|failure|shortage|issues?)|(patient|pt)( s)? (choice|request|refused|declined)"
    r"|short notice|last minute"
)
_BEFORE = {
    "done": re.compile(rf"(?:(?:{_ITSELF}|successfully|recovery|pacu) )*+"),
    "off": re.compile(rf"(?:(?:{_CAUSE}|{_ITSELF}|{_ITS_BOOKING}) )*+"),
    # A surgeon who cancelled has called the case off. One who is absent or removed has not.
    "off by somebody": re.compile(rf"(?:(?:{_CAUSE}|{_WHO}|{_ITSELF}|{_ITS_BOOKING}) )*+"),
}
_DONE_BY_SOMEBODY = re.compile(rf"c[anx].*|xld|annul.*|abge.*|{_MOVED}")
_AFTER = re.compile(
    rf"(?:(?:{_ITSELF}|{_ITS_BOOKING}|{_WHO}) )*?(?:$|(?:{_CAUSE}|by|due|because|as|for|per|on|at|in|before|after|prior"
    r"|pre ?(op|admission)(?= $)|post|with(in|out)?|and|to|until|till|indefinitely|tb[ad]|yesterday"
    r"|hours?|hrs?|days?|weeks?|months?|home|ok|successfully|rebook\w*|from (the )?list|other|reason|insurance"
    r"|emergency|capacity|staffing"
    r"|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|am|pm|par|por|pelo|dal|door|wegen|vom|durch)\b)"
)
_NOT_THE_OPERATION = _any_of(
    r"pre ?(op|assess\w*|admission)|assessment|clinic|consent|bloods?|check\w*|prep|poa|admission|booking|paperwork"
)
_DENIED = _any_of(
    r"not?|non|un|never|nicht|niet|nao|pas|may|maybe|might|possibl[ey]|probabl[ey]|likely|if|to|risk|pending"
    r"|request(ed)?|previous(ly)?|prev|was|were|after|from|replaces?|fills?|consider|query"
)
_REVERSED = re.compile(
    r"\b(reinstated|reversed|revoked|undone|back on|(?<!not )going ahead|(?<!booked )(?<!listed )in error|by mistake"
    r"|(to|for) today|(now|then|since) (re ?)?(booked|confirmed|attending|arrived|coming)|still (on|coming)|unless"
    r"|(may|might|could|will|can)( still| yet| now)? (go ahead|proceed|be done today)"
    r"|not (yet |been |being )*cancel+ed) "
)
_TAKEN_BACK = re.compile(
    r"^(from (?!(the )?list)|(if|slot|list(?! overr| full| ran)|fill|risk|pending|possible|likely|policy|here"
    r"|request(ed)?|tbc) "
    rf"|(no|n|false|declined|refused|rejected|denied) $)|{_REVERSED.pattern}"
)
_PLACEHOLDER = re.compile(
    r"((none|nil|null|nan|nat|n a|na|no|n|false|blank|empty|0+|not (applicable|cancel+ed|set)"
    r"|no (reason|cancel\w+|value)|(please )?select( one)?|keine?|aucune?|ningun[oa]|geen|nvt) )*"
)
_NO_DATE = re.compile(r"(\d\d?\W\w{1,3}\W)?(0000|0001|1753|1899|1900|1904|1970|2999|4712|9999)\b(\W\d|$| )")
_NOT_GIVEN = re.compile(
    r"(unknown|tb[acd]|pending|default|nobody|no ?one|no (user|name|data|entry|code)|undefined|missing|awaited"
    r"|(not (yet )?|un|none )(specified|recorded|stated|known|assigned|allocated|selected|entered|given|set|coded)) "
)
_GOES_AHEAD = re.compile(
    rf"(?:(?:{_ITSELF}|still|as|will) )*+(?:(?:active|live|open|current|valid|sched(uled)?|booked|planned|confirmed"
    r"|listed|ok|on|going ahead|go ahead|proceed(ing|ed)?|in progress|completed?|done|performed|attended|as) )+"
)
_HEDGE = re.compile(
    rf"(?:(?:{_ITSELF}|still|but|only) )*+(?:(?:possibl[ey]|probabl[ey]|maybe|perhaps|likely|potential(ly)?"
    r"|provisional(ly)?|tentative(ly)?|apparently|query|tbc|unconfirmed|unsure|uncertain|i? ?think"
    r"|not (yet )?(sure|certain|confirmed|definite|final)|not yet|(please |pls )?(check|confirm|verify)"
    r"|to (be )?(confirm|check|verif|decid)\w*|(awaiting|pending) (confirmation|decision|approval)) )+(?:cancel+ed )?"
)
_ANOTHER_APPOINTMENT = re.compile(
    r"(the |her |his )?((pre ?|post ?)(op(erative)?|admission) )?"
    r"(((pre ?)?assess\w*|clinic|poa|out ?patients?|opd|follow up|physio\w*|scan|mri|x ray) (app\w+ |visit )?"
    r"|(?<=\w )(appt|appointment|visit|call) )+(only )?|(transport|interpreter|bed|pre ?op) only "
)
_REBOOKED = (
    rf"{_MOVED}|re[ -]?(booked|listed|scheduled)|moved|swapped|switched|brought forward"
    r"|delayed(?= (to|until|till|by)\b)|(put|pushed) back"
)
_ELSEWHERE = _any_of(r"(an)?other (hospital|provider|site|trust)|private|elsewhere")
_CAME = _any_of(r"arrived|attended|turned up|showed up|came|here|on (the |their |his |her )?way|running late")
_SAME_DAY = _any_of(
    r"to|until|till|(?<!i )am|pm|morning|afternoon|evening|noon|lunch\w*|later|last|end|today|tomorrow|same (day|list)"
    r"|hours?|hrs?|h|min(ute)?s?|theatre \d+|room|slot|(t|or|th) \d+|nachmittag|midi|tarde"
)
_CLOCK = re.compile(r"(?<![\d./-])(\d\d?[:.h]\d\d|[01]\d[0-5]\d)(?![\d./-])")
_MONTH = "jan|feb|mar(?!k)|apr|may|jun|jul|aug|sep|oct|nov|dec(?!i|l)"
_OTHER_DAY = re.compile(
    rf"\b({_MONTH}|(mon|tues|wednes|thurs|fri|satur|sun)day|week|month|year|date|further notice"
    r"|(another|other|later) day)"
    r"|\d[/-]\d|\d\.\d+\.|\d(st|nd|rd|th)$",
    re.IGNORECASE,
)
_PAUSE = re.compile(r"[,;:(/|\u2013\u2014]|\s-|-\s|\.\s")
_YES = {"y", "yes", "true", "1", "x", "t", "ja", "oui", "si", "\N{CHECK MARK}"}
_NO = {"n", "no", "false", "0", "f", "nein", "non", "-"}


def status_of(cell: str, own_words: Mapping[str, Meaning]) -> Status:
    """`own_words` are a department's, and outrank the usual ones."""
    if own := next((meaning for word, meaning in own_words.items() if folded(word) == folded(cell)), None):
        return own
    if "?" in cell:
        return "unknown"
    text = _spaced(cell)
    for meaning, pattern in _OUTCOMES.items():
        if found := pattern.search(text):
            if _is_of_the_operation(meaning, found, cell):
                return meaning
            if meaning != "done":
                return "unknown"
    found = _PLANNED.search(text)
    return "planned" if found and not _DENIED.search(text[: found.start()]) else "unknown"


def speaks_of_calling_off(cell: str) -> bool:
    """Whether free text may say that a case is off. It is enough for a warning, and for no more."""
    text = _spaced(cell)
    found = _OUTCOMES["no_show"].search(text) or _OUTCOMES["cancelled"].search(text)
    return bool(found and not _DENIED.search(text[: found.start()]) and not _TAKEN_BACK.search(_after(found)))


def is_moved_to(cell: str, day: datetime.date) -> bool:
    """Whether a status such as "Rescheduled to 12 March" names this very day, and so may be the new booking's."""
    text = _spaced(cell)
    moved = re.search(rf"\b(?:(?:{_REBOOKED}) (?:to|for|until|till)|re ?booked) (?P<when>.*)", text)
    if not moved:
        return False
    numbers = {int(number) for number in re.findall(r"\b[0-9]{1,4}\b", moved["when"])}
    if month := re.search(rf"\b({_MONTH})", moved["when"]):
        return day.day in numbers and month[0] == f"{day:%b}".lower()
    return {day.day, day.month} <= numbers if numbers else f"{day:%a}".lower() in moved["when"]


def _spaced(cell: str) -> str:
    """Each word with a space after it."""
    return "".join(f"{word} " for word in plain_words(re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", cell[:200])))


def _after(found: re.Match[str]) -> str:
    return found.string[found.end() + 1 :]


def _is_of_the_operation(meaning: Meaning, found: re.Match[str], cell: str) -> bool:
    before, after = found.string[: found.start()], _after(found)
    clauses = [_spaced(clause) for clause in _PAUSE.split(cell[:200])]
    is_coded = (
        before == clauses[0]
        and len(before) <= 5
        and cell[: len(before)].isupper()
        and before[0] == found[0][0]
    )
    kind = (
        "done" if meaning == "done" else "off by somebody" if _DONE_BY_SOMEBODY.fullmatch(found[0]) else "off"
    )
    if not (is_coded or _BEFORE[kind].fullmatch(before)) or _TAKEN_BACK.search(after):
        return False
    if meaning != "cancelled" and _NOT_THE_OPERATION.search(after):
        return False
    if re.fullmatch(_MOVED, found[0]) and _is_within_the_day(after, cell):
        return False
    if meaning != "done" and _is_left_open(cell):
        return False
    if meaning == "no_show" and (came := _CAME.search(after)) and not _DENIED.search(after[: came.start()]):
        return False
    # After a pause comes the reason, which may be anything.
    return any(clause.endswith(f"{found[0]} ") for clause in clauses) or _AFTER.match(after) is not None


def _is_left_open(cell: str) -> bool:
    """Whether a cell that calls a case off also doubts that, moves it within the day, or is of another appointment."""
    clauses = [_spaced(clause) for clause in _PAUSE.split(cell[:200])]
    if any(map(_HEDGE.fullmatch, clauses)):
        return True
    moved = re.search(rf"(?i)\b(?:{_REBOOKED})\b(?P<where>.*)", cell[:200])
    where = moved["where"] if moved else ""
    if _is_within_the_day(_spaced(where), where) and not _ELSEWHERE.search(where.lower()):
        return True
    is_off = _OUTCOMES["cancelled"].search(clauses[0]) or _OUTCOMES["no_show"].search(clauses[0])
    return bool(is_off and _ANOTHER_APPOINTMENT.fullmatch("".join(clauses[1:])))


def _is_within_the_day(text: str, cell: str) -> bool:
    return bool(_SAME_DAY.search(text) or _CLOCK.search(cell)) and not _OTHER_DAY.search(cell)


def status_of_flag(cell: str, own_words: Mapping[str, Meaning]) -> Status | None:
    """For a column headed "Cancelled", whose cells answer yes or no."""
    if look_of([cell]) in ("date", "timestamp"):
        return status_of_reason(cell, own_words)
    answer = answer_in(cell)
    return status_of(cell, own_words) if answer is None else "cancelled" if answer else None


def status_of_reason(cell: str, own_words: Mapping[str, Meaning]) -> Status | None:
    """For a column of a cancellation's reason or date, in which anything but a placeholder calls the case off."""
    text = _spaced(cell)
    if any(folded(word) == folded(cell) for word in own_words):
        return status_of(cell, own_words)
    if ("?" not in cell and _PLACEHOLDER.fullmatch(text)) or _NO_DATE.match(cell):
        return None
    is_moved = re.search(rf"\b({_MOVED}|moved)\b", text) and _is_within_the_day(text, cell)
    is_no_reason = _NOT_GIVEN.fullmatch(text) or _GOES_AHEAD.fullmatch(text) or _REVERSED.search(text)
    if "?" in cell or (is_moved and not _ELSEWHERE.search(text)) or is_no_reason or _is_left_open(cell):
        return "unknown"
    return "no_show" if status_of(cell, {}) == "no_show" else "cancelled"


def answer_in(cell: str) -> bool | None:
    """Yes or no; None if the cell says neither."""
    return True if folded(cell) in _YES else False if folded(cell) in _NO else None

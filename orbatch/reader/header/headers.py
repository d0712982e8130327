"""The fields that tables hold, and how well a header names each.

A usual header is taken at its word. Any other is matched by its words, in any order, and only if the cells under it
look right too.
"""

import re
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from itertools import product
from typing import Literal, NamedTuple

from orbatch.reader.words.code_pages import decoded, is_undecoded
from orbatch.reader.words.looks import look_of
from orbatch.reader.words.names import plain, plain_words
from orbatch.reader.words.priorities import priority_of
from orbatch.reader.words.statuses import status_of
from orbatch.reader.words.turns import mark_in
from orbatch.reader.words.units import says_minutes_and_seconds

Kind = Literal["log", "list", "day", "schedule"]  # a "day" is the log of a day under way


class _Names(NamedTuple):
    usual: str = ""  # whole headers; an earlier one wins
    worded: str = ""  # sets of words, with alternatives as a|b
    spare: str = ""  # words that may stand beside those
    weak: str = ""  # whole headers, or their words, that yield to all others


# fmt: off
_SAME_WORDS = {
    "id": "no nr num nbr number ref reference identifier key",
    "scheduled": "sched sch schd schedule planned plan expected exp estimated est estimate projected intended"
                 " proposed predicted allocated allotted allowed required needed approx approximate anticipated",
    "booked": "bkd book",
    "actual": "act real",
    "start": "starts started starting begin begins strt",
    "end": "ends ended ending finish finished finishes stop",
    "duration": "dur durn length len min mins minute minutes hour hours hr hrs h sec secs seconds dauer duree duracion",
    "time": "tm tme times at",
    "date": "dt dte day datum fecha dato jour",
    "room": "rm or ot theatre theater thtr suite saal salle sala quirofano",
    "surgery": "surgical op ops operation operative operating",
    "procedure": "proc prcdr px procedures intervention cpt opcs",
    "surgeon": "surgeons surgn srgn prov consultant cons operator doctor dr physician attending provider clinician"
               " operateur chirurg chirurgien chirurgo cirujano",
    "specialty": "speciality spec spclty serv service svc discipline subspecialty",
    "patient": "pt pat",
    "primary": "main lead principal prim pri prmry responsible performing 1",
    "name": "nm nme desc descr dscr dsc descrip description title text txt full surname",
    "code": "cd cde",
    "status": "sts",
    "flag": "flg ind indicator",
    "reason": "rsn reasons cause why",
    "cleanup": "teardown",
    "recovery": "recov pacu postop",
    "preop": "holding prep preparation",
    "arrival": "arrive arrives arr",
    "appointment": "appt",
    "discharged": "discharge disch departed departure",
    "checkin": "checkedin admitted arrived",
    "unit": "dept department hospital dsu facility",
    "cancelled": "canceled cancel cancellation cancelation canc cxl cncl canx",
    "in": "into enter entered entry entrance",
    "out": "exit left leave",
}
_TIME = "time date patient actual"
_CASE = "surgery procedure case room"
_FIELDS = {
    # Health numbers are left out on purpose: they are no case id.
    "id": _Names(
        "id, case id, case number, case no, encounter id, encounter, encounter number, booking id, booking number,"
        " bk case no, log id, surgery id, visit id, case, ref, reference, csn",
        "case|encounter|booking|surgery|visit|log|episode|appointment|admission|attendance|accession id",
        "surgery room case", "patient_id"),
    "type": _Names(
        "procedure, procedure name, primary procedure, procedure description, cpt description, operation,"
        " planned procedure, scheduled procedure, procedure code, cpt code, cpt, opcs code, opcs",
        "procedure, surgery name|type|scheduled|primary, procedure code",
        "primary name scheduled booked actual surgery type performed case", "type, patient type"),
    "specialty": _Names(
        "specialty, speciality, service, surgical service, surgical specialty, service line, treatment function,"
        " specialty name, discipline",
        "specialty, treatment function", "primary name surgery case code surgeon"),
    "surgeon": _Names(
        "surgeon, surgeon id, surgeon name, primary surgeon, lead surgeon, surgeon code, consultant, consultant id,"
        " consultant name, consultant code, doctor, physician, attending, provider",
        "surgeon, surg", "primary name id code surgery case scheduled booked actual last initials"),
    "room": _Names(
        "room, or, operating room, or room, or suite, theatre, theater, theatre name, operating theatre, room id,"
        " room name, room number, room no, or number, suite",
        "room", "name id code surgery procedure case scheduled booked actual assigned location"),
    "date": _Names(
        "date, surgery date, date of surgery, case date, operation date, procedure date, service date, session date,"
        " list date, scheduled date, dos",
        "surgery|surg|procedure|case|room|session|list|specialty date, scheduled|start|appointment date, date",
        "scheduled actual start"),
    "booked_minutes": _Names(
        "booked, booked time, booked duration, scheduled duration, planned duration, expected duration,"
        " estimated duration, est duration, scheduled, planned, expected, estimated, estimated time",
        "scheduled|booked|slot|requested duration, scheduled|booked time", f"{_CASE} time total"),
    "preop": _Names(
        "preop, preop duration, preop time, holding, holding duration, prep, preparation",
        "preop duration|time", "time actual scheduled"),
    "surgery": _Names(
        "surgery, surgery duration, duration of surgery, actual duration, actual, case duration, room duration,"
        " or duration, procedure duration, operation duration",
        "room|surgery|surg|case|procedure|actual duration, in room duration, room|surgery|case|procedure|actual time",
        f"{_CASE} time actual total", "duration, minutes"),
    "recovery": _Names(
        "recovery, recovery duration, recovery time, pacu, pacu duration, pacu time, postop",
        "recovery duration|time|los", "time actual scheduled stay room"),
    "booked_start": _Names(
        "booked start, booked start time, scheduled start, scheduled start time, planned start, planned start time,"
        " or schedule, sched start",
        "scheduled|booked|slot|listed start, scheduled|booked in, scheduled|booked|slot time,"
        " scheduled|booked setup", f"{_CASE} time date wheels setup patient"),
    "booked_end": _Names(
        "", "scheduled|booked|slot end, scheduled|booked out, scheduled|booked cleanup",
        f"{_CASE} time date wheels cleanup complete completed patient"),
    "room_in": _Names(
        "room in, wheels in, in room, in room time, patient in room, in or, or in, time in, into theatre, in theatre,"
        " theatre in, actual start",
        "room|wheels in, actual in, actual start, time in, checkin in room", f"{_TIME} {_CASE}",
        "start time, start, in"),
    "room_out": _Names(
        "room out, wheels out, out of room, out room, out of room time, patient out of room, out of or, or out,"
        " time out, out of theatre, theatre out, actual end",
        "room|wheels out, actual out, actual end, time out", f"{_TIME} {_CASE}", "end time, end, finish, out"),
    "arrival": _Names(
        "", "scheduled|booked|given|told|asked|requested arrival|checkin, appointment, call|report|reporting time,"
        " tci, come in, scheduled|booked admission", "time date patient to"),
    "checked_in": _Names("", "checkin, actual arrival, arrival, in preop, admission time", f"{_TIME} unit on"),
    "ready": _Names("", "ready, preop end|complete|completed|done", f"{_TIME} preop surgery room"),
    "discharged": _Names("", "discharged, out recovery|unit, recovery end, home time|went|sent",
                         f"{_TIME} recovery home unit from went sent"),
    "earliest": _Names("earliest, earliest arrival, not before", "earliest", "arrival time"),
    "latest": _Names("latest, latest arrival, not after", "latest", "arrival time"),
    "pacu_load": _Names("pacu load"),
    "status": _Names("status", "status, state, outcome, disposition",
                     f"{_CASE} booking appointment scheduled scheduling current list name code patient log"),
    "cancelled": _Names("", "cancelled", "case is flag y n yn"),
    "cancellation_reason": _Names("", "cancelled reason|by|code|type", f"{_CASE} name code id primary"),
    "cancellation_date": _Names("", "cancelled date|time|on", f"{_CASE} date time"),
    "goes": _Names("goes", "goes, first last, order|position|sequence", "list first last"),
    "needs": _Names("needs"),
    "session_start": _Names("session start", "session|list start|from", "scheduled booked room time date"),
    "session_end": _Names("session end", "session|list end|to|until", "scheduled booked room time date"),
    "priority": _Names(
        "", "priority|urgency|acuity|ncepod|cepod|elective|emergency|urgent, case|admission|booking class|type",
        "case surgery booking clinical name code type class category level flag is y n elective emergency"),
    "fasting_group": _Names("fasting group", "fasting|nbm|npo group|category|class", "name"),
    "due": _Names("due, due date, due by, deadline", "due|deadline, target|breach|latest date, treat|surgery by",
                  "date by surgery"),
    "available": _Names("available, available from, available date", "available, earliest|ready date, not before",
                        "date from on patient first"),
}
# In a list nothing has happened yet, so a bare start or duration is the booked one.
_IN_A_LIST = _FIELDS | {
    "booked_minutes": _FIELDS["booked_minutes"]._replace(weak="duration, minutes"),
    "booked_start": _FIELDS["booked_start"]._replace(weak="start time, start, time, from, time in, in room, list time"),
    "booked_end": _FIELDS["booked_end"]._replace(weak="end time, end, to, until, time out, out room"),
}
_IN_A_SCHEDULE = {
    "id": _FIELDS["id"]._replace(usual=f"patient_id, {_FIELDS['id'].usual}"),
    "arrival": _Names(
        "arrival, arrival time, arrive, arrive at, appointment, appointment time, check in, time",
        "arrival|appointment|checkin|tci", "time scheduled booked patient"),
}
# fmt: on
FIELDS = tuple(_FIELDS)
DURATIONS = "booked_minutes", "preop", "surgery", "recovery"
LABELS = "type", "specialty", "surgeon", "room"
SESSION = "session_start", "session_end"
CANCELLATION = "cancellation_reason", "cancellation_date"
DATES = "date", "due", "available"
TIMES = (
    *SESSION,
    *("booked_start", "booked_end", "earliest", "latest"),
    *("arrival", "checked_in", "ready", "room_in", "room_out", "discharged"),
)

_CANONICAL = {word: name for name, words in _SAME_WORDS.items() for word in words.split()}
_SAYS_NOTHING = {"of", "the", "for", "s", "24", "local", "utc", "am", "pm"}
_SAYS_NOTHING |= {"hh", "mm", "ss", "hhmm", "dd", "yy", "yyyy"}
# Too vague by themselves.
_ONLY_OVER_TIMES = (
    "from",
    "to",
    "until",
    "timein",
    "timeout",
    "in",
    "out",
    "listtime",
)
# As OR_LOG.ROOM_NM.
_QUALIFIED = re.compile(r"(?:(?:\w*_\w+|dbo|tbl\w+|[a-z]|(?i:cases?|log|list))\.)+(\w{2,})")
_MINUTES = re.compile(r"(?<=.)(in)?(minutes|mins|min)$")


class Rank(NamedTuple):
    """The least is the best."""

    is_weak: bool
    is_worded: bool
    order: int
    spare_words: int


def rank(field: str, header: str, kind: Kind) -> Rank | None:
    """How well a header names `field`; None if it does not."""
    return ranks(header[:200], kind).get(field)


def fits(field: str, header: str, cells: Sequence[str]) -> bool:
    """Whether some cells under a header, which names `field` by its words, could hold that field."""
    look, filled = look_of(cells), [cell.strip().casefold() for cell in cells if cell.strip()]
    if field == "goes":
        return bool(filled) and all(map(mark_in, filled))
    if field == "priority":
        return sum(priority_of(cell, header) is not None for cell in filled) > len(filled) / 2
    if field == "id":
        return len(set(filled)) > len(filled) / 2
    if field == "status" and ("status" not in words(header) or "patient" in words(header)):
        return sum(status_of(cell, {}) != "unknown" for cell in filled) > len(filled) / 2
    if look == "empty" or field in ("status", "cancelled", *CANCELLATION):
        return look != "date" or field != "status"
    if field in TIMES:  # a bare "time" may as well be a duration
        is_an_event = field not in ("booked_start", "arrival") or "start" in words(header)
        return look in ("clock", "timestamp") or (is_an_event and look in ("hours", "number"))
    if field in DATES:
        is_serial = look == "number" and all(re.match("[3-6][0-9]{4}", cell) for cell in filled[:5])
        return is_serial or look == "date" or (look == "timestamp" and "time" not in words(header))
    if field in DURATIONS and says_minutes_and_seconds(header):
        return any(":" in cell for cell in filled)
    return look in (("number", "hours") if field in DURATIONS else ("text", "number", "flag"))


@lru_cache(maxsize=10_000)
def words(header: str) -> frozenset[str]:
    """A header's words, each in one spelling."""
    text = re.sub("(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", re.sub("#|N[°º]|№", " no ", header))
    text = " ".join(part for word in plain_words(text) for part in _parts(word) or [word])
    text = re.sub(r"\bin (?=min|hour|hrs|sec)|\b(24 h\w*|h mm)\b", "", text)
    text = re.sub(r"\b(pre|post) (op)(erative)?\b|\b(check|checked) (in)\b", r"\1\2\4\5", text)
    text = re.sub(r"\b(set|clean) up\b", r"\1up", text)
    text = re.sub(r"\b(datetime|dttm|dtm|dts|ts|timestamp)\b", "date time", text)
    return frozenset(_CANONICAL.get(word, word) for word in text.split()) - _SAYS_NOTHING


@lru_cache(maxsize=10_000)
def _parts(word: str) -> tuple[str, ...]:
    """The known words that run together in one, as in SCHEDSTARTTIME; nothing if there are none such."""
    if len(word) > 1 and (word in _vocabulary() or word in ("nm", "cd", "dt", "tm")):
        return (word,)
    heads = (word[:cut] for cut in range(min(len(word), 12), 1, -1) if word[:cut] in _vocabulary())
    return next(((head, *rest) for head in heads if (rest := _parts(word[len(head) :]))), ())


@cache
def _vocabulary() -> set[str]:
    known = {*_SAME_WORDS, *_CANONICAL, *re.findall("[a-z]+", str([*map(tuple, _IN_A_LIST.values())]))}
    short = {"id", "no", "in", "on", "or", "op", "pt", "rm", "to", "by", "y", "n", "yn"}
    return {word for word in known if len(word) > 2} | short


@lru_cache(maxsize=10_000)
def ranks(header: str, kind: Kind) -> Mapping[str, Rank]:
    """The fields that a header could name. A usual header names no other by its words."""
    header = decoded(header, "cp1252") if is_undecoded(header) else header
    if (qualified := _QUALIFIED.fullmatch(header)) and ("_" in header or not words(header) <= _vocabulary()):
        header = qualified[1]
    # What is in brackets counts if its words are known, as in "Start (actual)", and is a comment if not, or
    # if it names the unit, as in "Theatre (DSU)".
    whole, bare = words(header), words(re.sub(r"[(\[].*?[)\]]", " ", header))
    said = whole if whole <= _vocabulary() and "unit" not in whole - bare else bare
    found, spelled, is_worded = {}, plain(header), said <= _vocabulary()
    unitless = _MINUTES.sub("", spelled)
    if not is_worded and _whole_headers().isdisjoint((spelled, unitless)):  # as most cells of other rows are
        return {}
    for field, names in {"list": _IN_A_LIST, "schedule": _IN_A_SCHEDULE}.get(kind, _FIELDS).items():
        usual, weak, worded = _spelled_out(names)
        name = unitless if field in DURATIONS else spelled
        if name in usual or (name in weak and name not in _ONLY_OVER_TIMES):
            found[field] = Rank(name not in usual, False, (usual + weak).index(name), 0)
            continue
        if not is_worded:
            continue
        spare = {*names.spare.split(), *["duration"] * (field in TIMES and "duration" not in bare)}
        for order, (is_weak, needed) in enumerate(worded):
            if needed <= said and said - needed <= spare and not (is_weak and field == "id"):
                found[field] = Rank(is_weak, True, order, len(said - needed))
                break
    is_usual = any(not order.is_worded and not order.is_weak for order in found.values())
    return {field: order for field, order in found.items() if not (is_usual and order.is_worded)}


@cache
def _whole_headers() -> set[str]:
    every = (*_FIELDS.values(), *_IN_A_LIST.values(), *_IN_A_SCHEDULE.values())
    return {name for names in every for whole in _spelled_out(names)[:2] for name in whole}


@cache
def _spelled_out(names: _Names) -> tuple[list[str], list[str], list[tuple[bool, frozenset[str]]]]:
    usual, worded, weak = (
        [*filter(None, part.split(", "))] for part in (names.usual, names.worded, names.weak)
    )
    sets = [
        (False, frozenset(choice))
        for pattern in worded
        for choice in product(*(slot.split("|") for slot in pattern.split()))
    ]
    return [*map(plain, usual)], [*map(plain, weak)], sets + [(True, words(name)) for name in weak]

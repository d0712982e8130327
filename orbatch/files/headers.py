"""The fields that tables hold, and the headers that hospitals usually give them."""

import re
import unicodedata

# Earlier names win when a table has several. Health numbers are left out on purpose: they are no case id.
# fmt: off
_USUAL = {
    "id": "patient_id, id, case id, case number, case no, encounter id, encounter, encounter number, booking id,"
          " booking number, bk case no, log id, surgery id, visit id, case",
    "arrival": "arrival, arrival time, arrive, arrive at, appointment, appointment time, check in, time",
    "type": "procedure, procedure name, primary procedure, procedure description, cpt description, operation,"
            " planned procedure, scheduled procedure, procedure code, cpt code, cpt, opcs code, opcs, type,"
            " patient type",
    "specialty": "specialty, speciality, service, surgical service, surgical specialty, service line,"
                 " treatment function, specialty name, discipline",
    "surgeon": "surgeon, surgeon id, surgeon name, primary surgeon, lead surgeon, surgeon code, consultant,"
               " consultant id, consultant name, consultant code, doctor, physician, attending, provider",
    "room": "room, or, operating room, or room, or suite, theatre, theater, theatre name, operating theatre,"
            " room id, room name, room number, room no, or number, suite",
    "date": "date, surgery date, date of surgery, case date, operation date, procedure date, service date,"
            " session date, list date, scheduled date, dos",
    "booked_minutes": "booked, booked time, booked duration, scheduled duration, planned duration, expected duration,"
                      " estimated duration, est duration, scheduled, planned, expected, estimated, estimated time",
    "booked_start": "booked start, booked start time, scheduled start, scheduled start time, planned start,"
                    " planned start time, or schedule, sched start",
    "preop": "preop, preop duration, preop time, holding, holding duration, prep, preparation",
    "surgery": "surgery, surgery duration, duration of surgery, actual duration, actual, case duration,"
               " room duration, or duration, procedure duration, operation duration, duration, minutes",
    "recovery": "recovery, recovery duration, recovery time, pacu, pacu duration, pacu time, postop",
    "room_in": "room in, wheels in, in room, in room time, patient in room, in or, or in, time in, into theatre,"
               " in theatre, theatre in, actual start, start time, start",
    "room_out": "room out, wheels out, out of room, out room, out of room time, patient out of room, out of or,"
                " or out, time out, out of theatre, theatre out, actual end, end time, end, finish",
    "earliest": "earliest, earliest arrival, not before",
    "latest": "latest, latest arrival, not after",
    "pacu_load": "pacu load",
    "checked_in": "checked in, check in, check in time, arrived, actual arrival, arrival, arrival time",
    "ready": "ready, ready time, patient ready, preop complete",
    "discharged": "discharged, discharge, discharge time",
    "status": "status, case status, booking status",
    "goes": "goes",
    "needs": "needs",
}
# fmt: on
# In a list, nothing has happened yet.
_IN_A_LIST = {"booked_start": ["starttime", "start", "time"], "booked_minutes": ["duration", "minutes"]}
_ARRIVAL_IN_A_LOG = ["scheduledarrival", "plannedarrival", "appointment", "appointmenttime"]
_DURATIONS = {"booked_minutes", "preop", "surgery", "recovery"}
_MINUTES = re.compile(r"(?<=.)(in)?(minutes|mins|min)$")


def plain(header: str) -> str:
    """A header without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", header).casefold()))


USUAL_HEADERS = {field: [plain(name) for name in names.split(",")] for field, names in _USUAL.items()}


def rank(field: str, plain_header: str, is_log: bool) -> int | None:
    """How usual a header is for `field`, with 0 the most usual; None if it is not one of its names."""
    name = _MINUTES.sub("", plain_header) if field in _DURATIONS else plain_header
    names = USUAL_HEADERS[field] + ([] if is_log else _IN_A_LIST.get(field, []))
    if field == "arrival" and is_log:
        names = _ARRIVAL_IN_A_LOG
    return names.index(name) if name in names else None

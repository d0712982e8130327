"""One surgeon's list of four, small enough to work out by hand, and ways to read its replans."""

import csv

from tests.builders import day, window

HEADER = "id,date,room,scheduled arrival,checked in,ready,wheels in,wheels out,discharged,status\n"
DATE = "2027-01-12"
HOURS = {"closes": "18:00", "rooms": {"R": [window(end="18:00")]}, "surgeons": {"S": [window(end="18:00")]}}
TIMES = {"A": "08:00", "B": "10:00", "C": "12:00", "D": "14:00"}
AN_HOUR_LATE = {"A": "R,,08:00,08:30,09:30,,,"}  # so the others can start at 11:30, 13:30 and 15:30


FASTING = [
    {"stop": "fluids", "hours": 2, "before": "surgery"},
    {"stop": "food", "hours": 6, "before": "arrival"},
]


def line(patients=({},) * 4, **fields):
    """Each takes 30 minutes of pre-op, 120 of surgery and 60 of recovery, so nobody waits at `TIMES`."""
    cases = [{"preop": 30, "surgery": 120, "recovery": 60} | own for own in patients]
    return day(cases, **{"date": DATE, "name": "unit"} | HOURS | fields)


def moves(result):
    return {row["patient_id"]: row["arrival_min"] - row["told_min"] for row in result.calls.to_dicts()}


def by_id(result, column):
    return dict(result.run.appointments.select("patient_id", column).rows())


def call_list(result):
    with result.call_list.open(encoding="utf-8-sig") as file:
        return {row["patient_id"]: row for row in csv.DictReader(file)}


def said(messages, *words):
    return any(all(word in message for word in words) for message in messages)

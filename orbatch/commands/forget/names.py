"""The names that orbatch gives to files under a store, and the day that each belongs to.

A file is taken for ours only if its whole name is one that we write, for a day or a run that the store knows.
"""

import datetime
import re
from collections.abc import Sequence

from orbatch.commands.forget.inventory import NEVER, Inventory
from orbatch.files.atomic import is_partial
from orbatch.store.folder import DAMAGED, SHARED
from orbatch.store.tables import TABLES
from orbatch.store.upgrade import MARKER, SCRATCH

_DEBRIS = datetime.date.min  # the day of rows whose run is gone, which nothing reads

_DATE, _DIGEST = r"(?P<date>\d{4}-\d\d-\d\d)", r"[0-9a-f]{32}"
_ENDING = r"(?:\.html|-(?:calls|changes|messages)(?:-replaced-\d+)?\.(?:csv|xlsx))"

_OF_A_RUN = re.compile(rf"({_DIGEST})\.parquet")
_OF_AN_INSTANCE = re.compile(rf"({_DIGEST})/{_DIGEST}\.parquet")
_OF_A_DAY = re.compile(rf"{_DATE}-{_DIGEST}(?:/\d{{6}})?\.parquet")
_ISSUE = re.compile(_DATE + _ENDING)
_REPLAN = re.compile(rf"(?:{_DATE}|[\w-]+)-replan-\d{{4,5}}-[0-9a-f]{{8}}{_ENDING}")
_REPORT = re.compile(rf"([\w-]+-[0-9a-f]{{8}}){_ENDING}")
_BOOKING = re.compile(rf"{_DATE}-{_DIGEST}\.html")
_ALERTS = re.compile(rf"{_DATE}-{_DIGEST}")
_REVIEW = re.compile(rf"([\w-]+)-review-{_DATE}-to-\d{{4}}-\d\d-\d\d(?:\.html|-mismatches\.csv)")

# These are ours, and name no patient.
_ANONYMOUS = MARKER, ".lock", SCRATCH, ".lists", "study", "study-quick", "backtest"


def day_of(parts: Sequence[str], inventory: Inventory) -> datetime.date | None:
    """The first day whose patients a file holds, by its path under the store. None if it is not ours."""
    top, *below = parts
    try:
        if top in _ANONYMOUS or is_partial(parts[-1]):
            return NEVER
        if top in TABLES:
            return _in_a_table(top, "/".join(below), inventory)
        if top == DAMAGED and len(below) == 1 and below[0].endswith(".parquet.damaged"):
            table, *was = below[0].removesuffix(".damaged").split("-")
            return _in_a_table(table, "/".join(was), inventory)
        return _for_people(parts, inventory)
    except ValueError:  # such as 2027-13-45
        return None


def _in_a_table(table: str, name: str, inventory: Inventory) -> datetime.date | None:
    if name == "empty.parquet" or table == "totals":
        return NEVER
    if found := _OF_A_DAY.fullmatch(name):
        return _date(found)
    if found := _OF_A_RUN.fullmatch(name):
        return inventory.runs.get(found[1], _DEBRIS)
    if table in SHARED and (found := _OF_AN_INSTANCE.fullmatch(name)):
        return inventory.instances.get(found[1], NEVER)
    return None


def _for_people(parts: Sequence[str], inventory: Inventory) -> datetime.date | None:
    match parts:
        case ["nightly", department, name] if found := _ISSUE.fullmatch(name):
            return _if_known(department, _date(found), inventory)
        case ["desk", department, name] if found := _REPLAN.fullmatch(name):
            return _if_known(department, _date(found), inventory) if found["date"] else NEVER
        case ["reports", name] if found := _REPLAN.fullmatch(name):
            return _date(found) if found["date"] else NEVER
        case ["reports", name] if found := _REPORT.fullmatch(name):
            return inventory.reports.get(found[1])
        case ["booking", name] if found := _BOOKING.fullmatch(name):
            return _date(found)
        case [".alerts", day, name] if (found := _ALERTS.fullmatch(day)) and name.endswith(".json"):
            return _date(found)
        case ["review", name] if found := _REVIEW.fullmatch(name):
            return _if_known(found[1], _date(found), inventory)
    return None


def _if_known(department: str, date: datetime.date, inventory: Inventory) -> datetime.date | None:
    return date if (department.casefold(), date) in inventory.days else None


def _date(found: re.Match[str]) -> datetime.date:
    return datetime.date.fromisoformat(found["date"])

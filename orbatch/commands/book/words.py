"""How lists and chances are named in sentences."""

import datetime

from orbatch.base.clock import format_clock
from orbatch.commands.book.lists import ComingList


def chance(probability: float) -> str:
    return f"{probability:.0%}"


def day_name(date: datetime.date) -> str:
    return f"{date:%a} {date}"


def list_name(one: ComingList) -> str:
    return f"{one.surgeon} on {day_name(one.date)} at {format_clock(one.start)}"

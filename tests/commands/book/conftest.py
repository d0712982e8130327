import pytest

import orbatch
from tests.builders import window

LISTS = "id,date,surgeon,room,session_start,session_end,specialty,type,booked_start,booked_minutes"
WAITING = "id,type,booked_minutes,surgeon,specialty,due,available"


def department(**fields):
    """Rooms R and Q, and surgeons S, T and U. With no `booked_cv`, a case takes exactly its booked minutes."""
    hours = [window("06:00", "23:00")]
    return {
        "name": "unit",
        "opens": "06:00",
        "closes": "20:00",
        "patience": 30,
        "rooms": dict.fromkeys("RQ", hours),
        "surgeons": dict.fromkeys("STU", hours),
    } | fields


@pytest.fixture
def files(write):
    """Write the waiting list, the lists and the department file. Rows may leave off their last cells."""

    def written(waiting, lists, waiting_header=WAITING, lists_header=LISTS, **fields):
        def table(header, rows):
            return "".join(f"{row}{',' * (header.count(',') - row.count(','))}\n" for row in [header, *rows])

        return (
            write("waiting.csv", table(waiting_header, waiting)),
            write("lists.csv", table(lists_header, lists)),
            write("department.json", department(**fields)),
        )

    return written


@pytest.fixture
def book(files, tmp_path):
    def booked(waiting, lists, risk=0.25, **fields):
        inputs = files(waiting, lists, **fields)
        return orbatch.book(*inputs, to=tmp_path / "booked.csv", risk=risk, jobs=1, out=tmp_path / "outputs")

    return booked

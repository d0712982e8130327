"""Write the tutorial's invented files, and judge its schedule on their truth: python -m benchmarks.tutorial"""

import tempfile
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np

import orbatch
from benchmarks.common import ROOT
from benchmarks.forecasts import judged
from benchmarks.units import LISTED, LOGGED, Day, Unit, hm, write
from orbatch.base.clock import parse_clock

FOLDER = ROOT / "instances/tutorial"
UNIT = Unit(seed=5, rooms=3, doors=420, call_times=(450, 720), split=0.7)
DAY = 266  # Tuesday 2027-01-12
LOG_DAYS = 25
NOW_MIN = 600  # of the status

_EVENTS = slice(LOGGED.index("Checked in"), LOGGED.index("Status"))


def so_far(row: list[object]) -> list[object]:
    """A row of the log, as it stood at `NOW_MIN`."""
    shown = list(row)
    shown[_EVENTS] = [time if str(time) <= hm(NOW_MIN) else "" for time in row[_EVENTS]]
    shown[LOGGED.index("Status")] = "Completed" if shown[LOGGED.index("Wheels out")] else ""
    return shown


def scheduled(day: Day, work: Path) -> orbatch.Run:
    log = FOLDER / "log.csv"
    write(
        log, LOGGED, [row for number in range(DAY - 1 - LOG_DAYS, DAY - 1) for row in UNIT.day(number).rows()]
    )
    listed = write(FOLDER / "list.csv", LISTED, day.listed())
    imported = orbatch.import_list(
        listed, orbatch.draft_department(log).department, orbatch.fit(log).durations
    )
    return orbatch.run(imported.instance, effort="quick", out=work)


def write_bookings() -> None:
    """The next week, with one list overbooked, two empty and the others half full. Their other cases are waiting."""
    days = [UNIT.day(number) for number in range(DAY + 4, DAY + 9)]
    lists = [list(rows) for day in days for _, rows in groupby(day.listed(), key=itemgetter(2))]
    booked, waiting = [], []
    for number, rows in enumerate(lists):
        kept = len(rows) if number == 0 else 0 if number in (3, 11) else (len(rows) + 1) // 2
        booked += rows[:kept] or [["", *rows[0][1:6], "", "", "", ""]]
        waiting += rows[kept:]
    name, *rest, start, minutes = lists[0][-1]
    booked.insert(len(lists[0]), [f"{name}a", *rest, hm(parse_clock(start) + minutes), minutes])
    cases = [
        [
            f"W{at + 1:02d}",
            row[7],
            row[9],
            "" if at % 6 == 5 else row[2],
            row[6],
            days[at % len(days)].date if at % 4 == 0 else "2027-02-26",
        ]
        for at, row in enumerate(waiting)
    ]
    (FOLDER / "booking").mkdir(exist_ok=True)
    write(FOLDER / "booking/lists.csv", LISTED, booked)
    write(
        FOLDER / "booking/waiting.csv",
        ["Case ID", "Procedure", "Booked minutes", "Surgeon", "Specialty", "Due date"],
        cases,
    )


def main(work: Path) -> None:
    write_bookings()
    day = UNIT.day(DAY)
    run = scheduled(day, work)
    truth = judged(run, day)
    print(f"Claimed: waits of {run.wait_min:.0f} minutes, against {truth['current_claimed']:.0f}.")
    print(f"True: {truth['ours']:.0f} against {truth['current']:.0f}.", end=" ")
    print(f"Lists end {np.mean(truth['delays']):.1f} minutes later, and {max(truth['delays']):.1f} at worst.")

    told = dict(run.appointments.select("patient_id", "arrival_min").rows())
    day.today = np.array([told[name] for name in day.ids], float)
    rows = [row for row in day.rows() if row[-1] == "Elective"]
    write(FOLDER / "afterwards/log.csv", LOGGED, rows)
    write(FOLDER / "afterwards/status.csv", LOGGED, list(map(so_far, rows)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))

"""What the log says happened, and whom it has in common with the call lists."""

import datetime
from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from orbatch.base.errors import counted, quoted
from orbatch.hospital.case_rows import CaseRow
from orbatch.reader.words.names import folded

PATIENT = "date", "patient_id"
NOT_LOGGED, FAULTY, NOT_ISSUED, TOLD_OTHERWISE = (
    "issued, but not in the log",
    "issued, but its row has a fault",
    "in the log, but not issued",
    "told another time",
)

_TIMES = (
    "told",
    "booked_start",
    "checked_in",
    "ready",
    "room_in",
    "room_out",
    "discharged",
    "surgery",
    "actual_wait",
)
_COLUMNS = {
    "row": pl.Int64,
    "date": pl.Date,
    "urgent": pl.Boolean,
    **dict.fromkeys(("patient_id", "status", "logged_type", "logged_surgeon", "logged_room"), pl.String),
    **{f"{name}_min": pl.Float64 for name in _TIMES},
}


def happened(rows: Sequence[CaseRow], named_date: datetime.date | None) -> pl.DataFrame:
    """The log as a frame. `named_date` is the day of the rows that give none."""
    return pl.DataFrame([_outcome(row, named_date) for row in rows], _COLUMNS)


def _outcome(row: CaseRow, named_date: datetime.date | None) -> dict[str, Any]:
    took_place = not row.is_called_off
    room_in, room_out = (row.room_in, row.room_out) if took_place else (None, None)
    is_done = room_out is not None or (
        took_place and row.status is None and (room_in, row.surgery) != (None, None)
    )
    return {
        "row": row.row,
        "date": row.date or named_date,
        "urgent": row.is_urgent,
        "patient_id": row.id,
        "status": "done" if is_done else row.status or "unknown",
        "logged_type": row.type,
        "logged_surgeon": row.surgeon and folded(row.surgeon),
        "logged_room": row.room and folded(row.room),
        "told_min": row.arrival,
        "booked_start_min": row.booked_start,
        "checked_in_min": row.checked_in,
        "ready_min": row.ready,
        "room_in_min": room_in,
        "room_out_min": room_out,
        "discharged_min": row.discharged if took_place else None,
        "surgery_min": row.surgery,
        "actual_wait_min": _wait(row) if took_place else None,
    }


def _wait(row: CaseRow) -> float | None:
    """From the end of pre-op to surgery. A log cannot tell a wait for a bed from the stage beside it."""
    ready = row.ready
    if ready is None and row.checked_in is not None and row.preop is not None:
        ready = row.checked_in + row.preop
    if ready is None or row.room_in is None or row.room_in < ready - 1:  # a minute may be rounding
        return None
    return max(row.room_in - ready, 0.0)


def one_row_each(log: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """Of a case's rows on one day, the last; but one that took place outranks one that was cancelled."""
    named = log.drop_nulls("patient_id").sort(pl.col("status") == "done", "row")
    kept = pl.concat([named.unique(PATIENT, keep="last"), log.filter(pl.col("patient_id").is_null())]).sort(
        "row"
    )
    return kept, list(left_out(log.join(kept, on="row", how="anti"), "another row has the same date and id"))


def left_out(rows: pl.DataFrame, cause: str) -> Iterator[str]:
    if len(rows):
        listed = ", ".join(map(str, rows["row"].sort()[:8])) + ", ..." * (len(rows) > 8)
        yield f"left out {counted(len(rows), 'row')}, where {cause}: row {listed}"


def mismatches(issued: pl.DataFrame, log: pl.DataFrame, unusable: pl.DataFrame) -> pl.DataFrame:
    """Each patient who is in only one of the two, or who was told another time than the one issued.

    An `unusable` row with no date may be that of any day's patient with its id.
    """
    both = issued.select(*PATIENT, issued_min="arrival_min").join(log, on=PATIENT, how="full", coalesce=True)
    key = pl.col("patient_id").str.strip_chars().str.to_lowercase().alias("key")
    faulty = unusable.select("date", key, faulty_row="row").unique(["date", "key"], keep="first")
    undated = faulty.filter(pl.col("date").is_null()).select("key", undated_row="faulty_row")
    both = (
        both.with_columns(key)
        .join(faulty, on=["date", "key"], how="left")
        .join(undated, on="key", how="left")
    )
    any_row = pl.coalesce("row", "faulty_row", "undated_row")
    finding = (
        pl.when(any_row.is_null())
        .then(pl.lit(NOT_LOGGED))
        .when(pl.col("row").is_null())
        .then(pl.lit(FAULTY))
        .when(pl.col("issued_min").is_null())
        .then(pl.lit(NOT_ISSUED))
        .when(pl.col("told_min").round() != pl.col("issued_min"))
        .then(pl.lit(TOLD_OTHERWISE))
    )
    found = both.select(*PATIENT, finding.alias("finding"), "issued_min", "told_min", any_row)
    return found.drop_nulls("finding").sort(*PATIENT, "row")


def no_shared_id(issued: pl.DataFrame, log: pl.DataFrame) -> str:
    ours, theirs = (next(iter(rows["patient_id"].drop_nulls()), None) for rows in (issued, log))
    return (
        f"shares days with the call lists, but no id: they have ids such as {quoted(ours)}, and the log has "
        f"{'none' if theirs is None else quoted(theirs)}; name its column with --column id=HEADER"
    )

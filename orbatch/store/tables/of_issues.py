"""The tables of what patients were told, and of what then happened."""

import polars as pl

from orbatch.store.tables.table import RUN, Table

TABLES = {
    "issued": Table(
        "a call list that nightly wrote",
        ("department", "date", "created_at"),
        {
            "department": (pl.String, "The department file's name field"),
            "date": (pl.Date, "The day of surgery"),
            **RUN,
            "created_at": (
                pl.Datetime("us", "UTC"),
                "The latest for a department and date is the one in force",
            ),
            "issue": (pl.Int64, "Counts the day's call lists from 1; null in format 1"),
            "file_digests": (
                pl.String,
                "Of the files as last written, to tell when one was edited or is behind",
            ),
        },
    ),
    "told": Table(
        "an issue of a call list and a patient",
        ("department", "date", "issue", "patient_id"),
        {
            "department": (pl.String, "The department file's name field"),
            "date": (pl.Date, "The day of surgery"),
            "issue": (pl.Int64, "Counts the day's call lists from 1"),
            "run_id": (pl.String, "The run behind the issue; null if it was recovered from its call list"),
            "patient_id": (pl.String, "As in the list"),
            "arrival_min": (pl.Int64, "When to come, in minutes after midnight"),
            "fasting_stops": (pl.List(pl.String), "What to stop, as the fasting rules name it"),
            "fasting_min": (pl.List(pl.Int64), "When to stop each; negative on the day before"),
            "surgeon": (pl.String, "As in the list; null if the issue was recovered from its call list"),
            "type": (pl.String, "The procedure, if any"),
            "booked_min": (pl.Float64, "The length that the list gave, if known"),
            "surgery_mean_min": (pl.Float64, "The length that was expected"),
            "booked_start_min": (pl.Int64, "The booked start when the patient's times were set, if any"),
            "session_start_min": (pl.Int64, "The start of their session then, if the list gave it"),
            "surgeon_start_min": (
                pl.Int64,
                "When their surgeon's window opened then; null under start_as_booked",
            ),
            "earliest_min": (pl.Int64, "The case's earliest arrival, if any"),
            "latest_min": (pl.Int64, "The case's latest arrival, if any"),
            "fasting_group": (pl.String, "Whose fasting rules apply; null for the general ones"),
            "follows_booking": (pl.Boolean, "The booked start moved by over an hour; null before format 3"),
            "agreed_min": (pl.Int64, "An arrival that was agreed on the phone, if any"),
            "replans": (pl.List(pl.String), "The replans whose later times have been taken over"),
            "reason": (pl.String, "Why this issue changes times that the patient was told, if it does"),
            "list_digest": (pl.String, "Of the day as it was imported, to tell when it has changed"),
        },
    ),
    "outcomes": Table(
        "an issued run and a patient whom a reviewed log has",
        ("run_id", "patient_id"),
        {
            **RUN,
            "patient_id": (pl.String, "As in the instance"),
            "department": (pl.String, "The department file's name field"),
            "date": (pl.Date, "The day of surgery"),
            "status": (pl.String, "done, cancelled, no_show, planned (not yet done) or unknown"),
            "told_min": (pl.Float64, "The arrival that the log says was given, in minutes after midnight"),
            "checked_in_min": (
                pl.Float64,
                "When the patient came; null, like each time, if the log does not say",
            ),
            "ready_min": (pl.Float64, "When pre-op ended"),
            "room_in_min": (pl.Float64, "When surgery started"),
            "room_out_min": (pl.Float64, "When the patient left the room"),
            "discharged_min": (pl.Float64, "When the patient went home"),
            "actual_wait_min": (pl.Float64, "From the end of pre-op to the start of surgery"),
        },
    ),
}

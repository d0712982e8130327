"""The tables of what patients were told, in the evening and during the day, and of what then happened."""

import polars as pl

from orbatch.store.tables.table import RUN, Table, percentiles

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
            "file_digests": (pl.String, "Of the files as they were written, to tell when one was edited"),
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
        },
    ),
    "replans": Table(
        "a replan and a patient",
        ("run_id", "patient_id"),
        {
            **RUN,
            "patient_id": (pl.String, "As in the instance"),
            "add_on": (pl.Boolean, "The evening's run did not have the patient"),
            **{
                f"{event}_min": (pl.Float64, "As the status gave or implied it; null if it had not happened")
                for event in ("checked_in", "ready", "room_in", "room_out", "discharged")
            },
            "evening_min": (pl.Int64, "The arrival time before any replan moved it"),
            "told_min": (pl.Int64, "The arrival time before this replan; null for an add-on who had none"),
            "fasting_stops": (pl.List(pl.String), "What to stop; null where the fasting is unknown"),
            "fasting_min": (pl.List(pl.Int64), "When to stop each, once this replan's calls are made"),
            "left_alone_wait_min": (pl.Float64, "The expected wait if none of this replan's calls is made"),
            "no_show_probability": (pl.Float64, "Given how long the patient is overdue"),
            **percentiles("room_out", (50, 90), "leaving the room, on the days with surgery"),
            "delayed_by": (pl.List(pl.String), "The add-ons who put off the start of surgery"),
            "delays_min": (pl.List(pl.Float64), "By how much each does, on average"),
            "surprise": (pl.String, "What the model would hardly have allowed, if anything"),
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

"""What a replan adds to its run."""

import polars as pl

from orbatch.store.tables.table import RUN, Table, percentiles

TABLES = {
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
            "no_show_probability": (pl.Float64, "Given that the patient has not come yet"),
            **percentiles("room_out", (50, 90), "leaving the room, on the days with surgery"),
            "delayed_by": (pl.List(pl.String), "The add-ons who put off the start of surgery"),
            "delays_min": (pl.List(pl.Float64), "By how much each does, on average"),
            "surprise": (pl.String, "What the model would hardly have allowed, if anything"),
            "urgent": (pl.Boolean, "An add-on whom the status calls urgent"),
            "reached_p05_min": (pl.Float64, "The 5th percentile of the start, if nobody waited for a fast"),
        },
    ),
}

"""The tables of `book`: what it proposed, beside what booking by minutes would have done."""

import polars as pl

from orbatch.store.tables.table import Table

_BOOKING = {
    "booking_id": (pl.String, "Digest of the inputs as read, the options and the algorithm's version")
}
_METHOD = {"method": (pl.String, "risk (the proposal), minutes, or matched minutes")}
_LIST = {"list_number": (pl.Int64, "Counts the booking's lists from 1, by date and start")}

TABLES = {
    "bookings": Table(
        "a proposal of book",
        ("booking_id",),
        {
            **_BOOKING,
            "department": (pl.String, "The department file's name field"),
            "first_date": (pl.Date, "Of the lists"),
            "last_date": (pl.Date, "Of the lists"),
            "risk": (pl.Float64, "The highest chance of a late finish that a list might be given"),
            "effort": (pl.String, "quick, normal or thorough"),
            "seed": (pl.Int64, "Of the random days"),
            "replications": (pl.Int64, "Days behind each list's figures; the search never saw them"),
            "waiting": (pl.Int64, "Cases on the waiting list"),
            "margin_min": (pl.Int64, "How long before a session's end the method minutes stops"),
            "matched_margin_min": (
                pl.Int64,
                "The same for matched minutes: that which comes nearest to the proposal's mean chance",
            ),
            "created_at": (pl.Datetime("us", "UTC"), "When it was stored"),
        },
    ),
    "booked_lists": Table(
        "a booking, a method and a coming list",
        ("booking_id", "method", "list_number"),
        {
            **_BOOKING,
            **_METHOD,
            **_LIST,
            "date": (pl.Date, "The day of surgery"),
            "surgeon": (pl.String, "As in the department file"),
            "rooms": (pl.List(pl.String), "Empty where the lists name none"),
            "specialty": (pl.String, "The one that most of its rows name, if any"),
            "session_start_min": (pl.Int64, "The planned start, in minutes after midnight"),
            "session_end_min": (pl.Int64, "The planned end"),
            "cases": (pl.Int64, "Old and new"),
            "new_cases": (pl.Int64, "From the waiting list"),
            "new_surgery_min": (pl.Float64, "The new cases' expected minutes in the room"),
            "end_min": (
                pl.Float64,
                "When it is expected to end under current practice; null if it has no case",
            ),
            "use": (
                pl.Float64,
                "Time with a patient in a room within the planned hours, over those of its rooms",
            ),
            "late_finish_probability": (
                pl.Float64,
                "Share of days on which it ends after the planned end or cancels a case, under current practice",
            ),
            "before_late_finish_probability": (pl.Float64, "The same before any case was added to that day"),
            "longest_fit": (
                pl.String,
                "The surgeon's longest usual procedure that still fits; for risk only",
            ),
            "longest_fit_min": (pl.Float64, "Its expected minutes in the room"),
        },
    ),
    "booked_cases": Table(
        "a booking, a method and a waiting case",
        ("booking_id", "method", "patient_id"),
        {
            **_BOOKING,
            **_METHOD,
            "patient_id": (pl.String, "As on the waiting list"),
            "turn": (pl.Int64, "Its place in the order of taking, from 1: by due date, then as listed"),
            "type": (pl.String, "The procedure, if any"),
            "surgeon": (pl.String, "Of its list; for a case left waiting, the one that it names, if any"),
            "specialty": (pl.String, "The one that it names, if any"),
            "due": (pl.Date, "The last day wanted"),
            "available": (pl.Date, "The first day possible"),
            "list_number": (pl.Int64, "Its list in booked_lists; null if it is left waiting"),
            "date": (pl.Date, "Of its list"),
            "room": (pl.String, "On its list"),
            "booked_start_min": (pl.Int64, "In minutes after midnight"),
            "surgery_mean_min": (pl.Float64, "Its expected minutes in the room, on its list"),
            "misses_due": (
                pl.Boolean,
                "It is booked after its due date, or is left and due by the last list",
            ),
            "reason": (pl.String, "Why it is left waiting, in a word or two; for risk only"),
            "explanation": (pl.String, "The same in a sentence"),
        },
    ),
    "booking_options": Table(
        "a booking with one waiting case, and a list of its surgeon or specialty",
        ("booking_id", "list_number"),
        {
            **_BOOKING,
            **_LIST,
            "late_finish_probability": (pl.Float64, "Of that list with the case; null where it may not go"),
            "fits": (pl.Boolean, "The case may go there, and every list keeps within the risk"),
            "misses_due": (pl.Boolean, "The list is after the case's due date"),
            "explanation": (pl.String, "Why it does not fit"),
        },
    ),
}

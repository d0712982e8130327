"""Did the ranges hold?"""

import polars as pl

from orbatch.commands.review.by_day import chance_of_so_few, share, tally
from orbatch.simulate.forecast import PERCENTILES

PROMISED = 0.8  # a range runs from the 10th percentile to the 90th

# By the name of its forecast: the event in words, and when it happened.
EVENTS = {"start": ("Surgery starts", "room_in_min"), "discharge": ("Ready to go home", "discharged_min")}

_SHARE = {"share": pl.Float64, "low": pl.Float64, "high": pl.Float64}


def ranges_held(patients: pl.DataFrame) -> pl.DataFrame:
    """For each event that the log records: the share inside its range, and the shares on either side."""
    rows = []
    for event, (words, _) in EVENTS.items():
        early, late = _after(event, 10) < 0, _after(event, 90) > 0
        if (inside := tally(patients, ~early & ~late)).days:
            sides = tally(patients, early).mean, tally(patients, late).mean
            chance = chance_of_so_few(inside, PROMISED)
            rows.append((words, inside.count, inside.days, *share(inside), *sides, chance))
    counts = {"event": pl.String, "patients": pl.Int64, "days": pl.Int64}
    return pl.DataFrame(
        rows, counts | _SHARE | dict.fromkeys(("early", "late", "p_value"), pl.Float64), orient="row"
    )


def calibration(patients: pl.DataFrame) -> pl.DataFrame:
    """For each forecast percentile: the shares that came before it, and no later than it.

    A true percentile lies between the two. They differ where one minute is likely, as for a first case.
    """
    rows = []
    for event, (words, _) in EVENTS.items():
        for percent in PERCENTILES:
            before, by = (
                tally(patients, test) for test in (_after(event, percent) < 0, _after(event, percent) <= 0)
            )
            if by.days:
                rows.append((words, percent, before.mean, by.mean, share(before).low, share(by).high))
    shares = dict.fromkeys(("before", "no_later", "low", "high"), pl.Float64)
    return pl.DataFrame(rows, {"event": pl.String, "percentile": pl.Int64} | shares, orient="row")


def _after(event: str, percent: int) -> pl.Expr:
    """In whole minutes, as call lists and logs give them."""
    return pl.col(EVENTS[event][1]).round() - pl.col(f"{event}_p{percent:02d}_min").round()

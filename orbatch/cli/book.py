"""`book`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import orbatch
from orbatch.cli.arguments import (
    OUTPUTS,
    Department,
    Durations,
    Jobs,
    Out,
    Seed,
    Table,
    file_argument,
    option,
    reads_tables,
)
from orbatch.cli.terminal import aligned, plain_errors, progress_bar, say, tell
from orbatch.options import DEFAULT_RISK, EFFORTS

if TYPE_CHECKING:
    from orbatch.commands.book.proposal import Proposal
    from orbatch.pages.page import Listing

_MOST_ROWS = 20  # of one table; the page has them all


@reads_tables
def book(
    lists: Annotated[Path, option("FILE", "The coming days' cases, and a row for each empty list.")],
    department: Department,
    table: Table,
    waiting: Annotated[
        Path | None, file_argument("[WAITING]", "The cases to book. With none, the lists are only assessed.")
    ] = None,
    durations: Durations = None,
    to: Annotated[Path | None, option("FILE", "The CSV file to write, with every case, old and new.")] = None,
    risk: Annotated[
        float, option("FRACTION", "The highest chance of a late finish that a list may be given.")
    ] = DEFAULT_RISK,
    effort: Annotated[str, option("|".join(EFFORTS), "How hard to look for room.")] = "normal",
    seed: Seed = 0,
    jobs: Jobs = None,
    out: Out = OUTPUTS,
) -> None:
    """Put waiting cases on coming lists, by the chance of a late finish."""
    with plain_errors(), progress_bar(str(waiting or lists)) as progress:
        result = orbatch.book(
            waiting, lists, department, durations, to=to, risk=risk, effort=effort, seed=seed, table=table,
            jobs=jobs, out=out, progress=progress,
        )  # fmt: skip
    tell("note", result.notes)
    tell("warning", result.warnings)
    written = [f"The booked list is {result.booked_list}"] if result.booked_list else []
    say([*_summary(result), "", *written, f"The page is {result.page}"])


def _summary(found: "Proposal") -> list[str]:
    from orbatch.commands.book import proposal

    lines = [f"{found.department}: {proposal.scope(found)}", proposal.headline(found)]
    if len(found.cases) > 1:
        lines += [*filter(None, [proposal.due_dates(found)]), proposal.gain(found)]
        lines += _shown("Beside booking by minutes", proposal.comparison_listing(found))
        lines += _shown("Left waiting", proposal.waiting_listing(found.left_waiting))
    lines += _shown("Where it fits", proposal.options_listing(found), most=len(found.options))
    for heading, lists in {
        "Overbooked, and given no new case": found.overbooked,
        "Lists with room": found.with_room.head(0 if len(found.cases) == 1 else len(found.lists)),
    }.items():
        lines += _shown(heading, proposal.lists_listing(found, lists), most=len(lists))
    return lines


def _shown(heading: str, listing: "Listing", most: int = _MOST_ROWS) -> list[str]:
    if not listing.rows:
        return []
    table = aligned(listing.header, listing.rows[:most], range(listing.text_columns, len(listing.header)))
    hidden = len(listing.rows) - most
    return ["", heading, *table, *[f"... and {hidden:,} more, which are on the page."] * (hidden > 0)]

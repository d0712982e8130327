"""`review`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import orbatch
from orbatch.cli.arguments import OUTPUTS, Out, Table, file_argument, option, reads_tables
from orbatch.cli.terminal import aligned, plain_errors, progress_bar, say, tell

if TYPE_CHECKING:
    from orbatch.commands.review.reviewing import Review


@reads_tables
def review(
    log: Annotated[Path, file_argument("LOG", "What happened, on days that `nightly` issued times for.")],
    table: Table,
    department: Annotated[
        str | None, option("FILE|NAME", "The department's file or name, if the store holds several.")
    ] = None,
    out: Out = OUTPUTS,
) -> None:
    """Set the issued forecasts beside what happened."""
    with plain_errors(), progress_bar(str(log)) as progress:
        result = orbatch.review(log, department, table=table, out=out, progress=progress)
    tell("note", result.notes, log)
    tell("warning", result.warnings, log)
    say([*_summary(result), "", f"The page is {result.page}"])


def _summary(found: "Review") -> list[str]:
    from orbatch.commands.review import counts, findings

    lines = [f"{found.department}: {findings.scope(found)}", ""]
    for heading, listing in {
        "Did the ranges hold? Each should, on 8 days in 10.": findings.ranges_listing(found),
        "Forecast beside actual": findings.comparison_listing(found),
        "Before the first call list, and after. This is no controlled trial.": findings.before_after_listing(
            found
        ),
        "By surgeon; the page defines each, and has them by week": counts.counts_listing(found, "surgeon"),
        "Did the chances of a late finish come true?": counts.late_finishes_listing(found),
        "Hours fasted, from the time given to the start of surgery": counts.fasts_listing(found),
    }.items():
        if listing.rows:
            lines += [heading, *aligned(listing.header, listing.rows, range(1, len(listing.header))), ""]
    advice, *reasons = findings.verdict(found)
    return [*lines, findings.mismatch_counts(found), advice, *(f"- {reason}" for reason in reasons)]

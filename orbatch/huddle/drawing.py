"""From a stored run to its page: simulate what the page shows, and store the comparisons."""

from typing import NamedTuple

from orbatch.call_list.calls import Calls
from orbatch.huddle.details import details
from orbatch.huddle.page import huddle_page
from orbatch.huddle.what_if import comparisons
from orbatch.instance.kept import without_kept
from orbatch.options import EFFORTS, FRONTIERS, Options
from orbatch.runs.frontiers import stored_frontier
from orbatch.runs.results import Run
from orbatch.runs.rows import evaluation_rows
from orbatch.store.folder import Store
from orbatch.told.holding import as_told


class Page(NamedTuple):
    html: bytes
    notes: list[str]


def draw_page(store: Store, calls: Calls) -> Page:
    run = calls.run
    compared, found = comparisons(run), details(*as_told(run.instance, calls.told), run.seed)
    store.add_evaluations(evaluation_rows(compared.scored))
    frontiers = {over: _frontier(store, run, over) for over in FRONTIERS}
    return Page(huddle_page(calls, found, compared, frontiers), list(calls.holding_note))


def _frontier(store: Store, run: Run, over: str) -> list[Run]:
    """The stored frontier of the run's instance and seed that took the most effort, or the run's own."""
    instances = [without_kept(run.instance)]
    if over == "promise":  # its points set their own, so it may have been made without the run's
        instances.append(instances[0].replace(lists_within=None))
    frontiers = [
        stored_frontier(store, instance, Options("auto", run.seed, effort), over)
        for effort in reversed(EFFORTS)
        for instance in instances
    ]
    return max(frontiers, key=lambda runs: (any(other.run_id == run.run_id for other in runs), bool(runs)))

"""The page's answers on what else could be done: current practice, a better department, another schedule."""

from collections.abc import Iterator, Mapping, Sequence

from orbatch.huddle import pictures
from orbatch.huddle.what_if import Comparisons
from orbatch.options import REPORT_DAYS
from orbatch.pages.page import Block, Chart, Listing
from orbatch.runs.results import Run
from orbatch.runs.surgeons import promise_of_point, worst_delay_min
from orbatch.simulate.measures import MEASURES, Measures

Frontiers = Mapping[str, Sequence[Run]]  # by what each is over; empty if it is not stored

_HEADINGS = [measure.heading for measure in MEASURES]
_NOTHING = "nothing much"


def against_practice(compared: Comparisons) -> Iterator[Block]:
    ours = compared.ours.evaluation.mean
    others = {name: scored.evaluation.mean for name, scored in compared.practices.items()}
    yield (
        f"Every schedule meets the same {REPORT_DAYS:,} simulated days. Back to back takes each "
        "surgeon's cases as listed."
    )
    rows = [[name, *_cells(measures)] for name, measures in {"This schedule": ours, **others}.items()]
    yield Listing(["", *_HEADINGS], rows, marked=[0])
    yield Listing(
        ["Compared with", "This schedule is better", "This schedule is worse"],
        [
            [name, *(words or _NOTHING for words in _better_and_worse(ours, measures))]
            for name, measures in others.items()
        ],
        text_columns=3,
    )


def what_would_help(compared: Comparisons) -> Iterator[Block]:
    if not compared.reliefs:
        yield "Beds and PACU places have no limit, nothing is shared and nobody is late, so there is nothing to try."
        return
    ours = compared.ours.evaluation.mean
    yield "With the same arrival times, on the same simulated days. Planning anew for a change may gain more."
    rows = [
        [name, _gain(scored.evaluation.mean, ours), *_cells(scored.evaluation.mean)]
        for name, scored in sorted(
            compared.reliefs.items(), key=lambda item: item[1].evaluation.mean.objective
        )
    ]
    yield Listing(
        ["", "What it gains", *_HEADINGS],
        [["As we are", "", *_cells(ours)], *rows],
        text_columns=2,
        marked=[0],
    )


def other_choices(run: Run, frontiers: Frontiers) -> Iterator[Block]:
    if promises := frontiers["promise"]:
        names = [f"{promise_of_point(point):g} min" for point in promises]
        caption = "What each promise buys. It bounds how much later a list ends than under current practice."
        yield Chart(pictures.promises(run, promises, names), caption)
        yield _frontier_listing(run, promises, "Lists within", names)
    if finishes := frontiers["finish"]:
        names = [str(number) for number in range(1, len(finishes) + 1)]
        yield Chart(pictures.trade_off(run, finishes, names), "Shorter waits cost a later finish.")
        yield _frontier_listing(run, finishes, "Choice", names)


def _frontier_listing(run: Run, points: Sequence[Run], heading: str, names: Sequence[str]) -> Listing:
    rows = [
        [name, point.run_id[:8], *_cells(point), f"{worst_delay_min(point):+z.0f}"]
        for name, point in zip(names, points, strict=True)
    ]
    own = [at for at, point in enumerate(points) if point.run_id == run.run_id]
    return Listing([heading, "Run", *_HEADINGS, "Worst list's delay, min"], rows, text_columns=2, marked=own)


def _cells(measures: Measures | Run) -> list[str]:
    return [measure.shown(getattr(measures, measure.name)) for measure in MEASURES]


def _gain(new: Measures, old: Measures) -> str:
    better, worse = _better_and_worse(new, old)
    return (better or _NOTHING) + (f"; but {worse}" if worse else "")


def _better_and_worse(new: Measures, old: Measures) -> tuple[str, str]:
    better, worse = list[str](), list[str]()
    for measure in MEASURES:
        change = getattr(new, measure.name) - getattr(old, measure.name)
        if words := measure.in_words(change):
            (better if change < 0 else worse).append(words)
    return "; ".join(better), "; ".join(worse)

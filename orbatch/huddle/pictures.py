"""The report's charts."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from orbatch.call_list.calls import Calls
from orbatch.huddle.details import Details
from orbatch.instance.model import Instance
from orbatch.pages.charts import COLOURS, Figure, Line2D, Patch, clock_axis, figure
from orbatch.runs.advice import AT_RISK
from orbatch.runs.results import Run
from orbatch.runs.surgeons import worst_delay_min

_BLUE, _ORANGE, _RED, _GREY = COLOURS[0], COLOURS[1], COLOURS[3], COLOURS[6]
_PALE = "#bcdcf0"
_ON_A_BAR: dict[str, Any] = {
    "ha": "center",
    "va": "center",
    "color": "white",
    "fontsize": 7,
    "in_layout": False,
}
_LINES_A_CHART = 12  # so that a chart fits on a printed sheet, below the forecast

Case = dict[str, Any]
Point = tuple[float, float]


def timelines(calls: Calls, details: Details) -> Iterator[Figure]:
    run = calls.run
    cases = [_with_ends(case, details) for case in calls.appointments if case["room"] is not None]
    return room_charts(run, cases)


def room_charts(run: Run, cases: Sequence[Case], now_min: int | None = None) -> Iterator[Figure]:
    """Each case is an appointment with its `end` and `late_end`. A day under way has a `now_min`."""
    lines = [
        line
        for room in run.instance.rooms
        for line in _lines(room, [case for case in cases if case["room"] == room], run)
    ]
    span = (
        min((case["arrival_min"] for case in cases), default=0) - 15,
        max((case["late_end"] for case in cases), default=0) + 15,
    )
    charts = -(-len(lines) // _LINES_A_CHART)
    for number in range(charts):
        yield _timeline(
            lines[number * len(lines) // charts : (number + 1) * len(lines) // charts],
            span,
            run.instance.overtime_from_min,
            now_min,
        )


def _with_ends(case: Case, details: Details) -> Case:
    """The ends come from fewer days than the start, and a case that is nearly always cancelled may have none."""
    ends = {"end": details.left_room_p50_min, "late_end": details.left_room_p90_min}
    return case | {
        name: np.fmax(left_min[case["position"]], case["start_p50_min"]) for name, left_min in ends.items()
    }


def _lines(room: str, cases: list[Case], run: Run) -> list[tuple[str, list[Case]]]:
    """One line for a room. A pool has as many as keep its cases' usual times apart."""
    is_pool = any(window.count > 1 for window in run.instance.rooms[room])
    lines: list[list[Case]] = []
    for case in sorted(cases, key=lambda case: case["start_p50_min"]):
        line = next(
            (line for line in lines if not is_pool or line[-1]["end"] <= case["start_p50_min"] + 10), None
        )
        if line is None:
            lines.append(line := [])
        line.append(case)
    return [
        (f"{_short(room, 16)} ({number})" if is_pool else _short(room, 16), line)
        for number, line in enumerate(lines, 1)
    ]


def _timeline(
    lines: Sequence[tuple[str, list[Case]]],
    span: tuple[float, float],
    overtime_from: int,
    now_min: int | None,
) -> Figure:
    letters_a_minute = 135 / (span[1] - span[0])
    with figure(1.2 + 0.5 * len(lines)) as chart:
        axes = chart.subplots()
        ranges = []
        for line, (_, cases) in enumerate(lines):
            stays = [(case["start_p50_min"], case["end"] - case["start_p50_min"]) for case in cases]
            at_risk = [case["cancel_probability"] >= AT_RISK for case in cases]
            colours = [_RED if risky else _BLUE for risky in at_risk]
            axes.broken_barh(stays, (line - 0.34, 0.44), facecolors=colours, edgecolor="white")
            if now_min is not None:
                so_far = [(start, min(length, now_min - start)) for start, length in stays if start < now_min]
                axes.broken_barh(so_far, (line - 0.34, 0.44), facecolors=_GREY, edgecolor="white")
            for place, (case, (start, length)) in enumerate(zip(cases, stays, strict=True)):
                name = (
                    _short(case["patient_id"], max(4, int(length * letters_a_minute))) + "!" * at_risk[place]
                )
                axes.text(start + length / 2, line - 0.11, name, **_ON_A_BAR)
                # Neighbours' ranges overlap, so they take turns on two levels.
                level = line + (0.34 if place % 2 else 0.2)
                ranges.append((level, case["arrival_min"], case["start_p10_min"], case["late_end"]))
        levels, arrivals, early_starts, late_ends = zip(*ranges, strict=True)
        axes.hlines(levels, early_starts, late_ends, color=_PALE, linewidth=3.5)
        axes.hlines(levels, arrivals, early_starts, color=_ORANGE, linewidth=0.9)
        axes.plot(arrivals, levels, "o", color=_ORANGE, markersize=3.5)
        axes.hlines([line + 0.52 for line in range(len(lines))], *span, color="#d5dbe1", linewidth=0.6)
        axes.axvline(overtime_from, color=_GREY, linestyle="--", linewidth=1)
        axes.set_yticks(range(len(lines)), [name for name, _ in lines])
        axes.set(xlim=span, ylim=(len(lines) - 0.45, -0.5), xlabel="Time of day")
        axes.grid(False, axis="y")
        clock_axis(axes.xaxis)
        keys = [
            Line2D([], [], color=_ORANGE, marker="o", markersize=4, label="Arrives"),
            Patch(color=_BLUE, label="In the room, on a usual day"),
            Patch(color=_PALE, label="Early start to late end"),
            *[Patch(color=_RED, label="! May be cancelled")]
            * any(case["cancel_probability"] >= AT_RISK for _, cases in lines for case in cases),
            *[Line2D([], [], color=_GREY, linestyle="--", label="Overtime begins")]
            * int(overtime_from < span[1]),
        ]
        if now_min is not None:
            now = axes.axvline(now_min, color="black", linewidth=1.2, label="Now", zorder=0.9)
            keys = [Patch(color=_GREY, label="So far"), now, *keys]
        chart.legend(handles=keys, loc="outside upper center", ncols=len(keys) if len(keys) <= 6 else 4)
    return chart


def _short(name: str, letters: int) -> str:
    """Ids often differ only in their ends. An ellipsis is as wide as two letters."""
    name = "".join(letter if letter.isprintable() else "?" for letter in name)
    return name if len(name) <= letters else f"\N{HORIZONTAL ELLIPSIS}{name[2 - letters :]}"


def occupancy(instance: Instance, details: Details) -> Figure:
    stages = (
        ("Holding", "Beds in use", details.holding, instance.holding_beds),
        ("PACU", "Places in use", details.pacu, instance.pacu_capacity),
    )
    with figure(3.2) as chart:
        for axes, (title, unit, crowding, capacity) in zip(
            chart.subplots(2, sharex=True), stages, strict=True
        ):
            low, usual, high = crowding.quiet, crowding.usual, crowding.busy
            axes.fill_between(details.times_min, low, high, step="post", color=_PALE, label="8 days in 10")
            axes.step(details.times_min, usual, where="post", color=_BLUE, label="A usual day")
            if capacity:
                axes.axhline(capacity, color=_RED, linestyle="--", label="Capacity")
            axes.set(title=title, ylabel=unit, ylim=(0, 1.12 * max(high.max(), capacity or 1)))
            axes.locator_params(axis="y", integer=True, nbins=5)
        axes.set(xlabel="Time of day", xlim=details.times_min[[0, -1]])
        clock_axis(axes.xaxis)
        keys = {
            label: key
            for axes in chart.axes
            for key, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        chart.legend(keys.values(), keys, loc="outside upper center", ncols=3)
    return chart


def trade_off(run: Run, frontier: Sequence[Run], names: Sequence[str]) -> Figure:
    with figure(3.2) as chart:
        axes = chart.subplots()
        points = [(choice.completion_min, choice.wait_min) for choice in frontier]
        _choices(axes, points, names, ours=(run.completion_min, run.wait_min))
        axes.set(xlabel="Last patient leaves")
        clock_axis(axes.xaxis)
        axes.legend()
    return chart


def promises(run: Run, frontier: Sequence[Run], names: Sequence[str]) -> Figure:
    with figure(3.2) as chart:
        axes = chart.subplots()
        points = [(worst_delay_min(choice), choice.wait_min) for choice in frontier]
        _choices(axes, points, names, ours=(worst_delay_min(run), run.wait_min))
        axes.plot(0, run.reference.wait_min, "s", color=_GREY, label="Current practice")
        axes.set(xlabel="The worst list's delay against current practice (minutes)", ylim=(0, None))
        axes.legend()
    return chart


def _choices(axes: Any, points: Sequence[Point], names: Sequence[str], ours: Point) -> None:
    axes.plot(*zip(*points, strict=True), "o-", color=_BLUE, label="Choices")
    for name, point in zip(names, points, strict=True):
        axes.annotate(name, point, xytext=(5, 6), textcoords="offset points")
    axes.plot(*ours, "D", color=_RED, label="This schedule")
    axes.set(ylabel="Average wait (minutes)")
    axes.margins(x=0.08, y=0.12)

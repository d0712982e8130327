"""The review's charts."""

from typing import Any

import polars as pl

from orbatch.commands.review.comparisons import TOPICS
from orbatch.pages.charts import COLOURS, Figure, clock_axis, date_axis, figure, percent_axis

_ACTUAL, _FORECAST, _GUIDE = COLOURS[0], COLOURS[1], COLOURS[6]
_MOST_DAYS = 70  # with more, a point is a week


def calibration_chart(calibration: pl.DataFrame) -> Figure:
    events = calibration.partition_by("event")
    with figure(3.6) as chart:
        for axes, rows in zip(chart.subplots(1, 2).flat, events, strict=False):
            promised = rows["percentile"] / 100
            axes.plot([0, 1], [0, 1], color=_GUIDE, linewidth=1, linestyle="--", label="A right forecast")
            if rows["low"].is_not_null().all():
                axes.vlines(
                    promised, rows["low"], rows["high"], color=_ACTUAL, linewidth=1, label="95% interval"
                )
            axes.vlines(promised, rows["before"], rows["no_later"], color=_ACTUAL, linewidth=6)
            for share, label in ("before", "What happened"), ("no_later", None):
                axes.plot(promised, rows[share], "o", color=_ACTUAL, markersize=5, label=label)
            axes.set(title=rows["event"][0], xlabel="Forecast percentile", ylabel="Patients who were earlier")
            axes.set(xlim=(0, 1), ylim=(-0.03, 1.03), xticks=promised.to_list())
            axes.set_xticklabels(rows["percentile"])
            percent_axis(axes.yaxis)
        for unused in chart.axes[len(events) :]:
            unused.set_axis_off()
        chart.axes[0].legend(loc="upper left")
    return chart


def is_weekly(daily: pl.DataFrame) -> bool:
    return daily["date"].n_unique() > _MOST_DAYS


def over_time_chart(daily: pl.DataFrame) -> Figure:
    topics = [name for name in TOPICS if name in daily["topic"] and name != "no_shows"]
    if is_weekly(daily):
        week = pl.col("date").dt.truncate("1w").alias("week")
        daily = daily.group_by(
            "topic", week, pl.col("forecast").is_null().alias("before"), maintain_order=True
        ).agg(pl.col("date").first(), pl.col("forecast", "actual").mean())
    with figure(0.7 + 1.5 * len(topics)) as chart:
        for axes, name in zip(
            chart.subplots(len(topics), sharex=True, squeeze=False).flat, topics, strict=True
        ):
            _draw_topic(axes, name, daily.filter(topic=name))
        date_axis(chart.axes[-1].xaxis)
        chart.legend(*chart.axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return chart


def _draw_topic(axes: Any, name: str, rows: pl.DataFrame) -> None:
    before, issued = rows.filter(pl.col("forecast").is_null()), rows.drop_nulls("forecast")
    line = {"linewidth": 1, "markersize": 3}
    if len(before):
        axes.plot(
            before["date"], before["actual"], "o-", color="#999999", label="Before the first issue", **line
        )
    axes.plot(issued["date"], issued["forecast"], "s--", color=_FORECAST, label="Forecast", **line)
    axes.plot(issued["date"], issued["actual"], "o-", color=_ACTUAL, label="Actual", **line)
    axes.set_title(TOPICS[name].label)
    if TOPICS[name].is_clock:
        low, high = axes.get_ylim()
        axes.set_ylim(low - 30, high + 30)  # or a few minutes would fill the chart
        clock_axis(axes.yaxis, most_ticks=5)
    elif name == "on_time":
        axes.set_ylim(-0.05, 1.05)
        percent_axis(axes.yaxis)
    else:
        top = max(1.1 * axes.get_ylim()[1], 1)
        axes.set_ylim(-0.05 * top, top)

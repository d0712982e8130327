"""Fixtures that replan the list of `line`."""

import pytest

import orbatch
from tests.commands.replan.line import DATE, HEADER, TIMES, line


@pytest.fixture
def out(tmp_path):
    return tmp_path / "outputs"


@pytest.fixture
def status(write):
    def written(rows, header=HEADER):
        blank = dict.fromkeys(TIMES, ",,,,,,,")
        return write(
            "status.csv", header + "".join(f"{name},{DATE},{row}\n" for name, row in (blank | rows).items())
        )

    return written


@pytest.fixture
def replan(out, status):
    def replanned(rows, now="10:00", instance=None, times=TIMES, **options):
        if "run" not in options:
            orbatch.evaluate(instance or line(), times, replications=200, jobs=1, out=out)
        return orbatch.replan(status(rows), now, effort="quick", jobs=1, out=out, **options)

    return replanned


@pytest.fixture
def quickly(monkeypatch, request):
    monkeypatch.setattr("orbatch.commands.replan.computing.REPORT_DAYS", 1000)
    if "page" not in request.node.name:
        monkeypatch.setattr("orbatch.commands.replan.publishing.replan_page", lambda _: b"")

"""The invented tables in `cases/`, each of which an earlier reader got wrong."""

from pathlib import Path

import pytest

from orbatch import InputError, TableOptions, draft_department, fit, import_list
from orbatch.reader.cut_off import CutOffError
from tests.reader.samples import said

CASES = Path(__file__).parent / "cases"


def listed(name, **options):
    return import_list(CASES / name, CASES / "department.json", table=TableOptions(**options))


def written(record):
    return record.model_dump(exclude={"name", "notes"})


@pytest.mark.parametrize(
    ("name", "clean", "words"),
    [
        ("hours-and-minutes.csv", "clean-list.csv", "'Est Time Hours' and 'Est Time Minutes' together"),
        ("cancellation-reason.csv", "clean-list.csv", "left out as cancelled: row 6"),
        ("log-status.csv", "clean-list.csv", "left out as a no-show: row 6"),
        (
            "second-surgeon.csv",
            "clean-list.csv",
            "the surgeon “Björk”, whose time is not counted for it: row 6",
        ),
        ("short-offset.csv", "short-offset.clean.csv", "booked_start = 'Booked start'"),
        ("labelled-minutes.xlsx", "clean-list.csv", "in minutes, as its number format says: row 2, 3, 4, 5"),
        ("page-empty-row.xls", "clean-list.csv", "id = 'Case ID'"),
        ("page-hidden-text.xls", "clean-list.csv", "without its hidden text or footnote mark: row 3"),
        ("status-of-something-else.csv", "clean-list.csv", "“Deferred to PM”"),
        ("utc-times.csv", "utc-times.clean.csv", "converted to the time in America/New_York: row 2, 3, 4, 5"),
        ("setup-and-cleanup.csv", "clean-list.csv", "booked_end = 'Scheduled Cleanup Complete'"),
    ],
)
def test_a_list_is_read_as_the_clean_one(name, clean, words):
    assert written(listed(name).instance) == written(listed(clean).instance)
    assert words in said(listed(name))


@pytest.mark.parametrize(
    ("name", "error", "cause"),
    [
        ("page-cut-short.xls", CutOffError, "looks cut short"),
        ("stray-quotes.csv", InputError, "row 2: a stray quote"),
        (
            "clock-under-preop.csv",
            InputError,
            "column 'Pre-op': looks like times of day.*--column preop=none",
        ),
    ],
)
def test_a_list_is_refused_with_its_cause(name, error, cause):
    with pytest.raises(error, match=cause):
        listed(name)


def test_clock_times_under_preop_can_be_left_unread():
    unread = listed("clock-under-preop.csv", columns={"preop": "none"})
    assert written(unread.instance) == written(listed("clean-list.csv").instance)


def test_twin_rows_are_both_named():
    assert (
        "alike in every cell (ids would tell them apart): row 5, 6" in listed("repeated-row.csv").warnings[0]
    )


@pytest.mark.parametrize("name", ["patient-type.csv", "database-headers.csv", "actual-span.csv"])
def test_a_log_is_fitted_as_the_clean_one(name):
    assert written(fit(CASES / name).durations) == written(fit(CASES / "clean-log.csv").durations)


def test_unmarked_seconds_are_refused_until_they_are_named():
    with pytest.raises(InputError, match=r"about 35 minutes.*--duration-unit seconds"):
        fit(CASES / "seconds-unmarked.csv")
    named = fit(CASES / "seconds-unmarked.csv", table=TableOptions(duration_unit="seconds"))
    assert written(named.durations) == written(fit(CASES / "seconds-unmarked.clean.csv").durations)


def test_a_surgeon_with_and_without_a_title_is_one():
    draft = draft_department(CASES / "surgeon-with-title.csv")
    assert list(draft.department.surgeons) == ["Ash", "Björk"]
    assert "“Ash” and “Dr. Ash”" in draft.warnings[0]


def test_afternoons_marked_am_are_mended_by_the_option_that_is_named():
    assert "--clock 12" in said(draft_department(CASES / "afternoon-marked-am.csv"))
    mended = draft_department(CASES / "afternoon-marked-am.csv", table=TableOptions(clock=12))
    clean = draft_department(CASES / "afternoon-marked-am.clean.csv")
    assert (written(mended.department), mended.warnings) == (written(clean.department), clean.warnings)

import pytest

import orbatch
from orbatch import InputError
from orbatch.hospital.case_rules import CaseRule
from orbatch.instance.fasting import rules_for
from orbatch.reader.words.ages import number_in
from tests.builders import department

CHILD = {"column": "Age", "below": 16, "set": {"fasting_group": "child", "goes": "first"}}
LOCAL = {"column": "Anaesthetic", "is": ["LA", "Local"], "set": {"fasting_group": "local", "recovery": 20}}
MRSA = {"column": "Notes", "contains": ["MRSA"], "set": {"goes": "last"}}


@pytest.fixture
def imported(write):
    def import_(header, *rows, **fields):
        lines = [f"id,surgeon,booked,{header}", *(f"p{at},S1,30,{row}" for at, row in enumerate(rows))]
        return orbatch.import_list(
            write("list.csv", "\n".join(lines) + "\n"), write("unit.json", department(**fields))
        )

    return import_


def test_later_rules_hold_and_fasting_groups_add_up(imported):
    rows = "4,GA,", "70,l.a.,", "9,Local,MRSA +ve", "16,GA,"
    result = imported("Age,Anaesthetic,Notes", *rows, case_rules=[CHILD, LOCAL, MRSA])
    found = [(case.fasting_group, case.goes, case.recovery.mean_min == 20) for case in result.instance.cases]
    assert found == [
        (("child",), "first", False),
        (("local",), None, True),
        (("child", "local"), "last", True),
        ((), None, False),
    ]
    assert "case rule 1 ('Age' below 16) caught 2 cases" in result.notes
    assert not [warning for warning in result.warnings if "rule" in warning]
    assert "MRSA" not in result.instance.model_dump_json()


def test_the_lists_own_column_outranks_a_rule(imported):
    result = imported(
        "Age,Anaesthetic,Goes,Recovery,Fasting group", "4,LA,last,55,infant", case_rules=[CHILD, LOCAL]
    )
    (case,) = result.instance.cases
    assert (case.goes, case.recovery.mean_min, case.fasting_group) == ("last", 55, ("infant",))


@pytest.mark.parametrize("age", ["", "four", "45 M", "-1", "2019-04-01", "1,234"])
def test_an_unread_cell_is_named_by_its_place_and_keeps_the_general_fast(imported, age):
    result = imported("Age,Notes", "50,x", f'"{age}",x', case_rules=[CHILD])
    assert [(case.fasting_group, case.goes) for case in result.instance.cases] == [
        ((), None),
        (("not known",), None),
    ]
    assert [warning for warning in result.warnings if "rule" in warning] == [
        "the case rule 'Age' below 16 finds no number that it can read, so it is not applied, "
        "and the longer fast holds: row 3"
    ]


def test_a_missing_column_is_said(imported):
    result = imported("Notes", "x", case_rules=[CHILD], call_list={"carry": ["Mobile"]})
    assert sum("the list has no column" in warning for warning in result.warnings) == 2


@pytest.mark.parametrize(
    ("cell", "header", "number"),
    [
        ("8 mo", "Age", 8 / 12),
        ("18 months old", "Age", 1.5),
        ("4y 6m", "Age", 4.5),
        ("15,5", "Age", 15.5),
        ("2 yrs", "Age (months)", 24),
        ("14 days", "Age in weeks", 2),
    ],
)
def test_ages_are_read_in_the_headers_unit(cell, header, number):
    assert number_in(cell, header) == pytest.approx(number)


@pytest.mark.parametrize(
    ("word", "cell", "verdict"),
    [
        ("LA", "laryngeal mask", "passed"),
        ("LA", "LA + sedation", "caught among other words"),
        ("diabet", "Diabetes", "caught"),
        ("MRSA", "no allergies, MRSA+", "caught among other words"),
        ("MRSA", "MRSA -ve", "caught in doubt"),
        ("MRSA", "MRSA screen negative", "caught in doubt"),
        ("local", "not for local", "caught in doubt"),
        ("local", "local?", "caught in doubt"),
    ],
)
def test_contains(word, cell, verdict):
    assert CaseRule.model_validate(MRSA | {"contains": word}).verdict(cell) == verdict


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (CHILD | {"is": ["4"]}, "needs one of"),
        (CHILD | {"from": 16}, "no number is from 16 and below 16"),
        (CHILD | {"set": {}}, "'set' is empty"),
        (CHILD | {"set": {"rooms": ["OR 9"]}}, r"case_rules\[0\].set: unknown room"),
    ],
)
def test_bad_rules_are_refused(imported, rule, cause):
    with pytest.raises(InputError, match=cause):
        imported("Age", "4", case_rules=[rule])


def test_carried_cells_stay_text_and_out_of_the_instance(imported):
    result = imported(
        "Mobile,Status", "07700 900001,", "+447700900002,Cancelled", call_list={"carry": ["Mobile"]}
    )
    assert result.carried == {"p0": {"Mobile": "07700 900001"}, "p1": {"Mobile": "+447700900002"}}
    assert result.left_out == ((3, "p1", "cancelled"),)
    assert "7700" not in repr(result)


@pytest.mark.parametrize(("keep_order", "rows"), [(True, ["row 3"]), (False, ["row 3", "row 4"])])
def test_a_note_on_the_order_is_named_unless_the_order_agrees(imported, keep_order, rows):
    notes = "", "IDDM - needs to go 1st please", '"MRSA, must go last"'
    warnings = imported("Notes", *notes, keep_order=keep_order).warnings
    assert [warning.split(":")[0] for warning in warnings if "asks for" in warning] == rows


def test_a_misspelt_fasting_group_is_named(imported):
    fasting = [{"stop": "eating", "hours": 8, "before": "surgery", "for": ["diabetic"]}]
    warnings = imported("Fasting group", "Diabetic", "diabetc", "adult", fasting=fasting).warnings
    assert [warning.split("; ")[-1] for warning in warnings if "fasting" in warning] == [
        "was 'diabetic' meant? row 3"
    ]


FASTING = [
    {"stop": "eating", "hours": 6, "before": "surgery"},
    {"stop": "eating", "hours": 0, "before": "surgery", "for": ["local"]},
    {"stop": "eating", "hours": 12, "before": "surgery", "for": ["slow stomach"]},
]


def hours_and_alerts(result):
    hours = [
        max((rule.hours for rule in rules_for(result.instance, case)), default=0)
        for case in result.instance.cases
    ]
    return hours, [warning.split(": ")[-1] for warning in result.warnings if "case rule" in warning]


def test_a_word_among_others_lengthens_a_fast_but_never_shortens_one(imported):
    rules = [
        {"column": "Notes", "contains": ["LA", "local"], "set": {"fasting_group": "local"}},
        {"column": "Notes", "contains": ["GLP-1"], "set": {"fasting_group": "slow stomach"}},
    ]
    notes = (
        "Local anaesthetic only",
        '"was LA, now GA"',
        "LA or GA",
        "allergic to local",
        "takes a GLP-1 drug",
    )
    result = imported("Notes", *notes, case_rules=rules, fasting=FASTING)
    assert hours_and_alerts(result) == ([0, 6, 6, 6, 12], ["row 3, 4, 5"])


def test_an_unread_number_gives_a_longer_fast_that_it_might_have_called_for(imported):
    rules = [{"column": "BMI", "from": 40, "set": {"fasting_group": "slow stomach"}}]
    result = imported("BMI", "25", "high", "41", case_rules=rules, fasting=FASTING)
    assert hours_and_alerts(result) == ([6, 12, 12], ["row 3"])


def test_book_doubts_a_waiting_case_as_import_would(write, tmp_path):
    rules = [{"column": "Notes", "contains": ["LA"], "set": {"fasting_group": "local"}}]
    booking = orbatch.book(
        write("waiting.csv", "id,procedure,surgeon,booked minutes,Notes\nw,Hernia,S1,30,LA or GA\n"),
        write(
            "lists.csv",
            "id,date,surgeon,room,session start,session end,Notes\n,2027-01-12,S1,OR 1,08:00,12:00,\n",
        ),
        write("unit.json", department(case_rules=rules, fasting=FASTING)),
        effort="quick",
        jobs=1,
        out=tmp_path / "out",
    )
    assert any("the cell says more than that" in warning for warning in booking.warnings)

import json

import pytest

from orbatch import InputError, read_instance
from tests.builders import document, window


def patient(**fields):
    return document([{"surgery": 60} | fields])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (document(holding_bed=2), "top level: unknown key 'holding_bed'; did you mean 'holding_beds'?"),
        (patient(recovry=5), "patients[0] (id 'A'): unknown key 'recovry'; did you mean 'recovery'?"),
        (
            document(rooms={"R": [window() | {"cuont": 2}]}),
            "rooms.R[0]: unknown key 'cuont'; did you mean 'count'?",
        ),
        ('{"rooms": {"R": [], "R": []}}', "rooms: the key 'R' is repeated"),
        (
            document([{"id": "x", "surgery": 1}] * 2),
            "patients[1] (id 'x'): the id 'x' is repeated; patients[0]",
        ),
        (patient(surgeon="s"), "patients[0] (id 'A'): unknown surgeon 's'; did you mean 'S'?"),
        (patient(rooms=["RR"]), "unknown room 'RR'; did you mean 'R'?"),
        (patient(type="hip"), "unknown type 'hip'; none is defined"),
        (
            document(patient_types={"t": {"surgeon": "Z"}}),
            "patient_types.t: unknown surgeon 'Z'; the choices are 'S'",
        ),
        (patient(preop=-5), "patients[0].preop (id 'A'): a duration cannot be negative"),
        (patient(surgery=None), "'surgery' is missing"),
        (patient(no_show=1.5), "no_show (id 'A'): 1.5 is past the limit of 1"),
        (document(pacu_capacity=0), "pacu_capacity: must be at least 1, not 0"),
        (document(holding_beds=True), "holding_beds: expected a number"),
        (document([{"surgery": 1, "pacu_load": 3}], pacu_capacity=2), "pacu_load 3 is above pacu_capacity 2"),
        (patient(rooms=[]), "patients[0].rooms (id 'A'): is empty"),
        (document(rooms={}), "rooms: is empty"),
        (document(surgeons={"S": [window(count=0)]}), "the surgeon 'S' has no open window"),
        (document(rooms={"R": []}), "none of its rooms, ['R'], has an open window"),
        (
            document(rooms={"R": [window(), window("15:00", "17:00")]}),
            "rooms.R: the windows 08:00-16:00 and 15:00-17:00 overlap",
        ),
        (
            document(rooms={"R": [window("22:00", "02:00")]}),
            "rooms.R[0]: the window 22:00-02:00 must end after it starts",
        ),
        (patient(earliest="09:01", latest="09:04"), "no arrival time fits earliest 09:01 and latest 09:04"),
        (document(lists_within=-1), "lists_within"),
        (document([{"surgery": 1, "goes": "second"}]), "goes"),
        (document(opens="8"), "opens: '8' is not a clock time"),
        (document(closes="07:00"), "closes: 07:00 must be after opens"),
        (document(date="12/01/2027"), "is not an ISO date"),
        (document(schema_version=2, novelty=1), "schema_version: this orbatch reads version 1, not 2"),
        (document([]), "nobody to schedule"),
        (
            document([{"type": "t", "count": 2_000_000_000}]),
            "2,000,000,000 patients are past the limit of 1,000",
        ),
        ('{"opens": "08:00",\n}', "line 2, column 1: not valid JSON: a comma has nothing after it"),
        ("[" * 100_000, "nested too deeply"),
        ("[]", "must be one JSON object"),
        ("", "is empty"),
        ('{\n"name": "é"}'.encode("cp1252"), "line 2: is not UTF-8 text"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_each_error_names_the_file_the_place_and_the_cause(write, content, message):
    path = write("day.json", content)
    with pytest.raises(InputError) as raised:
        read_instance(path)
    assert str(raised.value).startswith(f"{path}: ")
    assert message in str(raised.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings(write, encoding):
    text = json.dumps(patient(id="Zoë"), ensure_ascii=False)
    assert read_instance(write("a/day.json", text.encode(encoding))) == read_instance(write("day.json", text))


def test_the_name_defaults_to_the_files_stem(write):
    assert read_instance(write("tuesday.json", document())).name == "tuesday"


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"nowhere\.json: cannot be read: No such file"):
        read_instance(tmp_path / "nowhere.json")

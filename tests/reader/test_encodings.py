import pytest

from orbatch import InputError, TableOptions
from orbatch.hospital.cases import read_list
from tests.reader.samples import CLEAN, DAY, PATIENTS, column, patients, said

NAMES = [
    ("cp1252", "Müller Françoise Peña Björk"),
    ("cp1252", "Hélène"),
    ("cp1252", "Sørensen Åberg"),
    ("cp1250", "Dvořák Šťastný Černý"),
    ("cp1250", "Wałęsa Żółć Wiśniewski"),
    ("cp1251", "Иванов Петрова Смирнов"),
    ("cp1253", "Παπαδόπουλος Νικολάου"),
    ("cp1254", "Yılmaz Şahin Doğan"),  # noqa: RUF001
    ("cp1257", "Bērziņš Kalniņš"),
    ("mac_roman", "Müller Françoise Peña Björk"),
    ("cp850", "Müller Françoise Peña Björk"),
    ("cp437", "Müller Schäfer Köhler"),
    ("cp852", "Dvořák Šťastný Černý"),
    ("cp866", "Иванов Петрова Смирнов"),
    ("cp932", "佐藤 鈴木 高橋 たなか"),
]


def surgeons(path, **options):
    return [row.surgeon for row in read_list(path, TableOptions(**options)).rows]


@pytest.mark.parametrize(("page", "names"), NAMES)
def test_one_name_in_the_department_file_decides(imported, page, names):
    for name in names.split():
        listed = imported(
            CLEAN.replace("Sjöö", name).encode(page), department={"surgeons": {"Elm": DAY, name: DAY}}
        )
        assert patients(listed)[2][1] == name
        assert "going by the department file's names" in said(listed)


@pytest.mark.parametrize(("page", "names"), NAMES)
def test_without_a_department_the_spelling_decides(write, page, names):
    text = "surgeon,booked\n" + "".join(f"{name},30\n" for name in names.split())
    assert surgeons(write("list.csv", text.encode(page))) == names.split()


def test_a_name_that_two_code_pages_spell_is_refused(write):
    path = write("list.csv", "surgeon,booked\nElm,30\nPetrič,30\n".encode("cp1250"))
    with pytest.raises(InputError, match=r"row 3: column 'surgeon' .*may be .*--encoding"):
        surgeons(path)
    assert surgeons(path, encoding="cp1250") == ["Elm", "Petrič"]


def test_a_dash_is_no_letter(write):
    name = "Elm \N{EN DASH} locum"
    assert surgeons(write("list.csv", f"surgeon,booked\n{name},30\n".encode("cp1252"))) == [name]


def test_a_wrong_encoding_is_refused(write):
    with pytest.raises(InputError, match="row 4: column 'Surgeon' is not UTF-8 text"):
        surgeons(write("list.csv", CLEAN.encode("cp1252")), encoding="utf-8")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode().replace("Sjöö".encode(), "Sjöö".encode("cp1252"), 1),
        CLEAN.encode().decode("cp1252").encode(),
        CLEAN.replace("Room", "Théâtre").replace("Booked minutes", "Durée").encode("cp1252"),
        CLEAN.replace(",60", ",60\N{NO-BREAK SPACE}").encode("mac_roman"),
        column(None, "Name", *"wxyz").encode().replace(b",x", b",\x81\xff\x90"),
    ],
    ids=["two encodings", "encoded twice", "in the header", "a space", "in an unused column"],
)
def test_other_bytes_read_as_the_clean_list(imported, content):
    assert patients(imported(content)) == PATIENTS

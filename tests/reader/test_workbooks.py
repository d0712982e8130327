"""What a workbook shows. `saved/` has `marked()` and `counted_from_1904()` as LibreOffice saves them."""

import io
import re
import zipfile
from pathlib import Path

import pytest

from orbatch import InputError
from tests.reader.samples import CLEAN, HEADER, PATIENTS, ROWS, column, lines, patients, said, workbook

SAVED = Path(__file__).parent / "saved"
EXTRA = "0045,Elm,T1,Hernia,10:15,60"


def marked():
    """Padded ids, typed times, merged rooms, a hidden row, a struck row, a sum, and sheets hidden or spoiled."""

    def edit(book, sheet):
        padded, time = book.add_format({"num_format": "0000"}), book.add_format({"num_format": "hh:mm"})
        for row, (name, *_, start, minutes) in enumerate(PATIENTS, 1):
            sheet.write(row, 0, int(name), padded)
            sheet.write(row, 4, start / 1440, time)
            sheet.write(row, 5, minutes)
        sheet.merge_range("C2:C3", "T1", book.add_format())
        sheet.merge_range("C4:C5", "T2", book.add_format())
        sheet.set_row(2, options={"hidden": True})
        sheet.write_row(5, 0, EXTRA.split(","), book.add_format({"font_strikeout": True}))
        sheet.write_formula("F7", "=SUM(F2:F5)", value=300)
        sheet.write("G1", "Notes")
        sheet.write_formula("G2", "=1/0", value="#DIV/0!")
        for name in "Old", "Broken":
            other = book.add_worksheet(name)
            for number, line in enumerate([HEADER, EXTRA]):
                other.write_row(number, 0, line.split(","))
            other.hide()
        other.write_formula("C2", "=1/0", value="#DIV/0!")

    return workbook(edit=edit)


@pytest.fixture(params=["xlsx", "xls", "ods"])
def saved(request):
    return marked() if request.param == "xlsx" else (SAVED / f"marked.{request.param}").read_bytes()


def test_each_format_gives_what_it_shows(imported, saved):
    listed = imported(saved)
    assert patients(listed) == PATIENTS
    assert listed.warnings == (
        "kept although hidden, since a filter hides real cases too: row 3",
        "left out as struck through: row 6",
    )
    assert "merged cell: row 3, 5" in said(listed) and "a total: row 7" in said(listed)


def test_an_error_cell_is_named(imported, saved):
    with pytest.raises(InputError, match="row 2: column 'Room' holds the error #DIV/0!, in cell C2"):
        imported(saved, sheet="Broken")


def test_a_hidden_sheet_is_passed_over_with_a_word(imported):
    assert "not the hidden sheet 'Old'" in said(imported(marked()))


@pytest.mark.parametrize("error", ["#REF!", "#N/A", "#NAME?"])
def test_an_error_is_no_empty_cell(imported, error):
    with pytest.raises(InputError, match="in cell C3"):
        imported(workbook(edit=lambda _, sheet: sheet.write_formula("C3", "=X1", value=error)))


def test_a_formula_with_no_saved_value_is_no_empty_cell(imported):
    with pytest.raises(InputError, match="value was not saved, in cell C3"):
        imported(workbook(edit=lambda _, sheet: sheet.write_formula("C3", "=C2", value="")))


@pytest.mark.parametrize("cell", [1e308, -1, 2958466, 60, True])
def test_an_odd_cell_in_an_unused_column_does_not_matter(imported, cell):
    def edit(book, sheet):
        sheet.write_column(
            "G1", ["Seen", cell], book.add_format({"num_format": "yyyy-mm-dd", "font_strikeout": True})
        )

    listed = imported(workbook(edit=edit))
    assert (patients(listed), listed.warnings) == (PATIENTS, ())


def test_a_hidden_column_yields_to_one_that_is_shown(imported):
    text = column(None, "Room", "T1", "T1", "T2", "T2", text=column("Room", "Room", *["T9"] * 4))
    assert (
        patients(imported(workbook(text, lambda _, sheet: sheet.set_column("B:C", options={"hidden": True}))))
        == PATIENTS
    )


def test_one_struck_cell_keeps_its_case_with_a_warning(imported):
    listed = imported(
        workbook(edit=lambda book, sheet: sheet.write("A3", "0042", book.add_format({"font_strikeout": 1})))
    )
    assert patients(listed) == PATIENTS
    assert listed.warnings == ("kept as it stands, although struck through in column 'Case ID': row 3",)


@pytest.mark.parametrize("is_the_cell_struck", [False, True])
def test_struck_text_within_a_cell_is_passed_over(imported, is_the_cell_struck):
    def edit(book, sheet):
        struck, plain = book.add_format({"font_strikeout": True}), book.add_format()
        runs = ("30", plain, " 45", struck) if is_the_cell_struck else (struck, "30", " 45")
        sheet.write_rich_string("F3", *runs)

    listed = imported(workbook(edit=edit))
    assert patients(listed) == PATIENTS and "without the text that is struck through: row 3" in said(listed)


def test_struck_text_within_an_ods_cell_is_passed_over(imported):
    cells = (
        f"<table-cell><p>{line.replace(',', '</p></table-cell><table-cell><p>')}</p></table-cell>"
        for line in (HEADER, *ROWS)
    )
    rows = "".join(f"<table-row>{own}</table-row>" for own in cells).replace(
        "<p>45", '<p><span style-name="s">30</span> 45'
    )
    style = '<style name="s"><text-properties text-line-through-style="solid"/></style>'
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("content.xml", f"<document>{style}<table>{rows}</table></document>")
    listed = imported(data.getvalue())
    assert patients(listed) == PATIENTS and "without the text that is struck through: row 3" in said(listed)


def test_a_strike_by_a_conditional_format_is_said_to_be_unseen(imported):
    def edit(book, sheet):
        struck = book.add_format({"font_strikeout": True})
        sheet.conditional_format("A2:F5", {"type": "formula", "criteria": "=$F2>100", "format": struck})

    assert "cannot be seen" in imported(workbook(edit=edit)).warnings[0]


def test_a_case_merged_over_two_procedures_is_one(imported):
    def edit(book, sheet):
        for letter, cell in zip("ABCEF", ("0044", "Sjöö", "T2", "13:00", 105), strict=True):
            sheet.merge_range(f"{letter}5:{letter}6", cell, book.add_format())

    assert patients(imported(workbook(lines(*ROWS, ",,,Block,,"), edit))) == PATIENTS


def test_minutes_merged_over_two_cases_are_not_each_ones(imported):
    with pytest.raises(InputError, match="row 3: has no booked minutes"):
        imported(workbook(edit=lambda book, sheet: sheet.merge_range("F2:F3", 105, book.add_format())))


def test_a_prefix_in_a_number_format_is_part_of_the_id(imported):
    shown = workbook(
        edit=lambda book, sheet: sheet.write("A2", 41, book.add_format({"num_format": '"C-"000'}))
    )
    assert patients(imported(shown))[0][0] == "C-041"


def test_a_web_page_saved_as_a_workbook(imported):
    def row(line, tag="<tr>"):
        return tag + "".join(f"<td>&nbsp;{cell}" for cell in line.split(",") if cell)

    text = column("Room", "Room", "T1", "", "T2", "", text=CLEAN).replace("ö", "&ouml;")
    rows = "".join(map(row, text.splitlines())).replace("<td>&nbsp;T1", "<td rowspan=2>T1")
    rows = rows.replace("<td>&nbsp;T2", '<td rowspan="2">T2') + row(
        EXTRA, '<tr style="text-decoration: line-through">'
    )
    page = f"<html><style>td {{}}</style><h1>Day list</h1><table>{rows}</table></html>"
    assert patients(imported(page, "list.xls")) == PATIENTS


def test_excel_2003_xml(imported):
    def row(line, style="plain"):
        cells = (
            f'<Cell ss:StyleID="{style}"><Data ss:Type="String">{cell}</Data></Cell>'
            for cell in line.split(",")
        )
        return f"<Row>{''.join(cells)}</Row>"

    rows = "".join(map(row, [HEADER, *ROWS])) + row(EXTRA, "struck")
    rows = rows.replace('"plain"><Data ss:Type="String">0041', '"padded"><Data ss:Type="Number">41')
    text = (
        '<?xml version="1.0"?><Workbook xmlns="urn:x" xmlns:ss="urn:x"><Styles>'
        '<Style ss:ID="struck"><Font ss:StrikeThrough="1"/></Style>'
        '<Style ss:ID="padded"><NumberFormat ss:Format="0000"/></Style></Styles>'
        f'<Worksheet ss:Name="List"><Table>{rows}</Table></Worksheet></Workbook>'
    )
    assert patients(imported(text, "list.xls")) == PATIENTS


def test_a_small_file_that_repeats_its_rows_without_end_is_refused(imported):
    cell = '<table-cell number-columns-repeated="1000" value-type="string"><p>x</p></table-cell>'
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr(
            "content.xml", f'<table><table-row number-rows-repeated="999999">{cell}</table-row></table>'
        )
    with pytest.raises(InputError, match="more than the limit"):
        imported(data.getvalue())


def edited(data, *changes):
    """A workbook with some of its XML replaced. Each change must apply."""
    source, result, used = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO(), set()
    with zipfile.ZipFile(result, "w") as archive:
        for name in (name for name in source.namelist() if name.endswith(("xml", "rels"))):
            text = source.read(name).decode()
            for old, new in changes:
                text, times = re.subn(old, new, text)
                used |= {old} if times else set()
            archive.writestr(name, text)
    assert len(used) == len(changes)
    return result.getvalue()


def formatted(shape, values, cell="F2", text=CLEAN):
    return workbook(
        text, lambda book, sheet: sheet.write_column(cell, values, book.add_format({"num_format": shape}))
    )


MINUTES = 60, 45, 90, 105
CELL = '<c r="{}"[^>]*><v>[^<]*</v></c>'.format
SHOWN = {
    "minutes": formatted('0" min"', MINUTES),
    "minutes in escapes": formatted(r"#,##0\ \M\i\n\.", MINUTES),
    "hours": formatted('0.00 "Std."', [1, 0.75, 1.5, 1.75]),
    "seconds": formatted('0 "s"', [60 * own for own in MINUTES]),
    "a word that is no unit": formatted('"approx. "0', MINUTES),
    "a colon": formatted('0":"00', [100, 45, 130, 145]),
    "a clock with a word": formatted('hh:mm" Uhr"', [row[4] / 1440 for row in PATIENTS], "E2"),
    "fractions of a second": formatted("[h]:mm:ss.000", [own / 1440 - 1e-9 for own in MINUTES]),
    "a typed timestamp": edited(workbook(), (CELL("E2"), '<c r="E2" t="d"><v>1899-12-31T07:59:59.9999</v></c>'),
                                (CELL("F2"), '<c r="F2" t="d"><v>1899-12-31T01:00:00.000</v></c>')),
    "escapes": edited(workbook(), ("Sjöö", "Sj_x00F6__x00f6_"), ("Cyst", "_xFEFF_C_x0079_st_x000D_")),
    "cells out of order": edited(workbook(), (f"({CELL('A3')})(.*?)({CELL('F3')})", r"\3\2\1")),
    "a formula that was given its value": workbook(edit=lambda _, sheet: sheet.write_formula("F3", "=9*5", value=45)),
}  # fmt: skip


@pytest.mark.parametrize("form", SHOWN)
def test_a_workbook_is_the_clean_list(imported, form):
    listed = imported(SHOWN[form])
    assert (patients(listed), listed.warnings) == (PATIENTS, ())


def test_escapes_of_any_value(imported):
    data = edited(workbook(), ("Cyst", "_x5C71__xD83D__xDE00__x005F_x0041_"))
    assert patients(imported(data))[1][3] == "山\N{GRINNING FACE}_x0041_"


def counted_from_1904():
    """Day 44,937 from 1904 is 12 January 2027. The cells have no format, but for the minutes, which are hours."""

    def edit(book, sheet):
        sheet.write_column("G1", ["Date", *[44_937] * 4])
        sheet.write_column("E2", [44_937 + row[4] / 1440 for row in PATIENTS])
        sheet.write_column("F2", [1, 0.75, 1.5, 1.75], book.add_format({"num_format": '0.0 "h"'}))
        struck = book.add_format({"font_strikeout": True})
        sheet.conditional_format("A2:F5", {"type": "formula", "criteria": "=$F2>100", "format": struck})

    return edited(workbook(edit=edit), ("<workbookPr ", '<workbookPr date1904="1" '))


@pytest.mark.parametrize("kind", ["xlsx", "ods", "xls"])
def test_dates_counted_from_1904_and_units_and_rules_in_each_format(imported, kind):
    listed = imported(counted_from_1904() if kind == "xlsx" else (SAVED / f"from-1904.{kind}").read_bytes())
    assert (patients(listed), str(listed.instance.date)) == (PATIENTS, "2027-01-12")
    assert ["cannot be seen" in warning for warning in listed.warnings] == [True] * (kind != "xls")


UNWORKED = workbook(column(None, "Preop", 9, 9, 9, 9), lambda _, sheet: sheet.write_formula("G3", "=F3/2"))


@pytest.mark.parametrize(
    "data",
    [
        UNWORKED,
        edited(UNWORKED, ('r="G3"', 'r="G3" t="str"'), ("</f><v>0</v>", "</f><v></v>")),
        edited(UNWORKED, ('r="G3"', 'r="G3" t="str"'), ("</f><v>0</v>", "</f>"), (' fullCalcOnLoad="1"', "")),
        workbook(column(None, "Prep time", *"abcd"), lambda _, sheet: sheet.write_column("G2", ["=F2"] * 4)),
        edited(
            (SAVED / "from-1904.ods").read_bytes(),
            (
                "<table:table-cell[^>]*><text:p>Cyst</text:p></table:table-cell>",
                '<table:table-cell table:formula="=A1"/>',
            ),
        ),
    ],
    ids=["zero", "blank", "none saved", "a whole column", "ods"],
)
def test_a_formula_that_was_never_worked_out_is_neither_blank_nor_zero(imported, data):
    with pytest.raises(InputError, match=r"row 3: .*value was not saved"):
        imported(data)


def test_a_zero_that_was_worked_out_is_zero(imported):
    assert imported(edited(UNWORKED, (' fullCalcOnLoad="1"', ""))).instance.cases[1].preop.mean_min == 0


@pytest.mark.parametrize("number", [0, -3, 1, 2, 99_999_999_999])
def test_a_row_number_that_cannot_be_is_refused(imported, number):
    with pytest.raises(InputError, match=f"is damaged: a row is numbered {number} after row 2"):
        imported(edited(workbook(), ('<row r="3"', f'<row r="{number}"')))


def zipped(name, text):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr(name, text)
    return data.getvalue()


OLD = (SAVED / "marked.xls").read_bytes()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (zipped("xl/workbook.bin", ""), r"is an \.xlsb workbook.*save it as \.xlsx"),
        (zipped("word/document.xml", "<a/>"), "is damaged, or is no workbook"),
        (zipped("META-INF/manifest.xml", "<encryption-data/>"), "needs a password"),
        (
            OLD.replace("Workbook".encode("utf-16-le") + bytes(16), "EncryptedPackage".encode("utf-16-le")),
            "needs a password",
        ),
        (OLD.replace(b"\x09\x08\x10\x00", b"\x07\x07\x10\x00"), "is damaged"),
        (OLD.replace(b"\xe1\x00\x02\x00", b"\x2f\x00\x02\x00", 1), "needs a password"),
    ],
    ids=["xlsb", "a letter", "locked ods", "locked xlsx", "damaged xls", "locked xls"],
)
def test_each_refusal_gives_its_true_cause(imported, data, cause):
    with pytest.raises(InputError, match=cause):
        imported(data)

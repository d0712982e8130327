"""What a workbook shows. The files in `saved/` are `marked()` as LibreOffice saves it in each format."""

import io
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

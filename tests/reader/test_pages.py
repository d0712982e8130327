"""A web page is read as a browser shows it."""

import pytest

from orbatch import InputError
from tests.reader.samples import CLEAN, PATIENTS, column, patients, said


def table(text=CLEAN):
    rows = (f"<tr><td>{line.replace(',', '</td><td>')}</td></tr>" for line in text.splitlines())
    return f"<table>{''.join(rows)}</table>"


def page(body=None, head=""):
    return f"<html><head>{head}</head><body>{body or table()}</body></html>"


def with_45(cell, head=""):
    return page(table().replace("<td>45<", f"<td>{cell}<"), head)


SECOND = "<tr><td>0042"
PAGES = {
    "an empty row": page().replace(SECOND, f"<tr></tr><tr>{SECOND}"),
    "a span over an empty row": page().replace("<td>T1", "<td rowspan=3>T1", 1).replace(
        f"{SECOND}</td><td>Elm</td><td>T1</td>", f"<tr></tr>{SECOND}</td><td>Elm</td>"),
    "a span past its section": page().replace("<td>Room", "<td rowspan=5>Room").replace("</tr>", "</tr><tbody>", 1),
    "cells and rows left open": page().replace("</td>", "").replace("</tr>", ""),
    "a table left open": page().replace("</table>", ""),
    "a strike left open": page().replace("<td>Case ID", "<td>Case ID<s>"),
    "hidden text left open": with_45("45<span hidden>9"),
    "a font left open in each row": page().replace("<tr>", "<font size=2><tr>"),
    "no first row tag": page().replace("<table><tr>", "<table>"),
    "only a table": table().upper().replace("ELM", "Elm").replace("HERNIA", "Hernia").replace("CYST", "Cyst")
    .replace("TOTAL KNEE", "Total knee").replace("HIP", "Hip"),
    "a hidden sort key": with_45('<span style="DISPLAY: none !important">0</span>45'),
    "invisible text": with_45('<span style="visibility:hidden">1</span>45'),
    "text hidden by a style sheet": with_45(
        '<i class="key">1</i>45', "<style><!-- td > .key, .b {display:none} --></style>"),
    "text hidden only in print": with_45(
        '<i class="key">45</i>', "<style>@media print {.a {x:y} .key {display:none}}</style>"),
    "text for screen readers": with_45('45<span class="sr-only">1</span>'),
    "a hidden cell in one row": page().replace(SECOND, "<tr><td hidden>2</td><td>0042"),
    "a hidden column that is needed": page().replace("<tr><td>", '<tr><td style="display:none">'),
    "a raised number": with_45("45<sup>1</sup>"),
    "a reference": with_45('45<sup class="reference"><a href="#n">[12]</a></sup>'),
    "a linked mark": with_45('45<a href="#n">[a]</a>'),
    "a typed mark": with_45("45&dagger;").replace("09:15", "09:15*").replace("Cyst", "Cyst<sup>a,b</sup>"),
    "a comment and a script": with_45("4<!-- <td>7 -->5<script>document.write('<td>')</script>"),
    "a form": with_45('<input value="45"><input type=hidden value=7>').replace(
        "Hip", "<select><option>Cyst<option selected>Hip</select>"),
    "a table in a cell": with_45("<table><tr><td>45</td></tr></table>"),
    "a table in a frame": page(f"<table><tr><td>Menu</td><td><h1>Day list</h1>{table()}</td></tr></table>"),
    "an unknown code page": page().encode("cp850"),
    "a false claim of a code page": page(head='<meta charset="windows-1252">'),
}  # fmt: skip


@pytest.mark.parametrize("form", PAGES)
def test_a_page_is_the_clean_list(imported, form):
    listed = imported(PAGES[form], "list.xls")
    assert (patients(listed), listed.warnings) == (PATIENTS, ())


@pytest.mark.parametrize(
    "head",
    ["<meta charset=windows-1250>", '<meta http-equiv="Content-Type" content="text/html; charset=cp1250">'],
)
def test_a_page_may_declare_its_code_page(imported, head):
    listed = imported(page(head=head).replace("Hip", "Kočka").encode("cp1250"), "list.xls")
    assert patients(listed)[3][3] == "Kočka"


def test_a_raised_ordinal_is_no_footnote(imported):
    assert (
        imported(page(table(column(None, "Goes", "1<sup>st</sup>", "", "", "")))).instance.cases[0].goes
        == "first"
    )


def test_a_style_sheet_may_strike_or_hide_a_row(imported):
    text = page(head="<style>.off td {text-decoration: line-through} #h {display: none}</style>")
    listed = imported(
        text.replace(SECOND, "<tr class=off><td>0042").replace("<tr><td>0043", "<tr id=h><td>0043")
    )
    assert [row[0] for row in patients(listed)] == ["0041", "0043", "0044"]
    assert "struck through: row 3" in said(listed) and "a filter hides real cases too: row 4" in said(listed)


def test_a_page_that_is_nested_without_end_is_refused(imported):
    with pytest.raises(InputError, match="nested too deeply"):
        imported(with_45("<span>" * 3_000 + "45"))


@pytest.mark.parametrize("cell", ["<del>30</del> 45", "45<s>0</s>"])
def test_struck_text_within_a_cell_is_passed_over(imported, cell):
    listed = imported(with_45(cell))
    assert patients(listed) == PATIENTS
    assert listed.warnings == (
        "column 'Booked minutes' is read without the text that is struck through: row 3",
    )

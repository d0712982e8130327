"""Excel 2003's XML, which report writers save under the name .xls."""

import io
import re
from xml.etree.ElementTree import Element

from orbatch.reader.sheets.sheet import (
    EPOCH_1900,
    EPOCH_1904,
    UNSAVED,
    WIDEST,
    Marks,
    Merge,
    Row,
    Sheet,
    check_size,
    iso_text,
    number_text,
    padded_text,
    put,
)
from orbatch.reader.sheets.xml import attributes, elements, local


def xml_sheets(data: bytes) -> list[Sheet]:
    styles: dict[str, dict[str, str]] = {}
    sheets, rows, marks, number, size, is_hidden = [], list[Row](), Marks(), 0, 0, False
    epoch = EPOCH_1900
    for name, element in elements(io.BytesIO(data), {"Style", "Row", "Visible", "Worksheet", "Date1904"}):
        given = attributes(element)
        if name == "Style":
            styles[given["ID"]] = {key: value for part in element for key, value in attributes(part).items()}
        elif name == "Row":
            number = int(given.get("Index", number + 1))
            rows.append((number, _xml_cells(element, number, styles, marks)))
            check_size(size := size + len(rows[-1][1]))
            if given.get("Hidden") == "1":
                marks.hidden_rows.add(number)
            number += int(given.get("Span", 0))
        elif name == "Visible":
            is_hidden = "Hidden" in (element.text or "")
        elif name == "Date1904":
            epoch = EPOCH_1904
        else:
            marks.epoch = epoch
            sheets.append(Sheet(given["Name"], rows.copy, marks, is_hidden))
            rows, marks, number, is_hidden = [], Marks(), 0, False
    return sheets


def _xml_cells(row: Element, number: int, styles: dict[str, dict[str, str]], marks: Marks) -> list[str]:
    cells: list[str] = []
    column = 0
    for cell in row:
        given = attributes(row) | {"Index": str(column + 1)} | attributes(cell)
        column, look = int(given["Index"]) - 1, styles.get(given.get("StyleID", ""), {})
        down, across = int(given.get("MergeDown", 0)), int(given.get("MergeAcross", 0))
        if "Formula" in given and 0 <= column < WIDEST:
            put(cells, column, UNSAVED)
        for value in (part for part in cell if local(part.tag) == "Data" and 0 <= column < WIDEST):
            text = "".join(value.itertext())
            if attributes(value).get("Type") == "Number" and re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", text):
                if shown := padded_text(float(text), look.get("Format", "")):
                    marks.shown[number, column] = shown
                text = number_text(float(text))
            put(cells, column, iso_text(text) if attributes(value).get("Type") == "DateTime" else text)
        if down or across:
            marks.merged.append(Merge(number, number + down, column, column + across))
        if look.get("StrikeThrough") == "1":
            marks.struck.add((number, column))
        column += across + 1
    return cells

import csv
import unicodedata

from hypothesis import given
from hypothesis import strategies as st

from orbatch.call_list.listings import as_csv
from orbatch.files.formulas import guarded, unguarded

TEXTS = st.text("a=+-@;,\t\n \"'\N{FULLWIDTH EQUALS SIGN}\N{FULLWIDTH PLUS SIGN}", max_size=8)


@given(TEXTS)
def test_a_guard_comes_off_again(text):
    assert unguarded(guarded(text)) == text


@given(TEXTS, TEXTS)
def test_no_separator_makes_a_formula_of_a_cell(first, second):
    lines = as_csv([[first, "08:00", second]]).decode("utf-8-sig").splitlines(keepends=True)
    cells = [cell for separator in ",;\t" for row in csv.reader(lines, delimiter=separator) for cell in row]
    assert not any(unicodedata.normalize("NFKC", cell).lstrip().startswith(tuple("=+-@")) for cell in cells)

import csv
import io

import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from app.reports.spreadsheet import to_csv


def test_numbers_times_and_plain_text_are_left_alone():
    table = pd.DataFrame({"time": ["2026-06-01T10:00:00Z"], "kw": [-0.5], "name": ["a-b, c"]})
    assert to_csv(table) == 'time,kw,name\r\n2026-06-01T10:00:00Z,-0.5,"a-b, c"\r\n'


def test_flags_are_spelt_as_in_json():
    assert to_csv(pd.DataFrame({"complete": [True, False]})) == "complete\r\ntrue\r\nfalse\r\n"


@given(st.text('=+-@;,"\t\r\n a', min_size=1), st.sampled_from(",;\t"))
def test_no_cell_is_a_formula_whatever_the_spreadsheets_separator(text, separator):
    written = to_csv(pd.DataFrame({"kw": [1.5], text: [text]}))
    rows = csv.reader(io.StringIO(written, newline=""), delimiter=separator)
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for row in rows for cell in row)

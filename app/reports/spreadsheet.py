"""CSV that is safe to open in a spreadsheet."""

import re

import pandas as pd

# OWASP, "CSV Injection": a cell that begins with = + - @, a tab or a return may run as a formula.
# Where the locale's separator is not the comma, a cell can also begin inside one of ours.
_FORMULA_START = re.compile(r"^(?=[\t\r])|(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[=+\-@])")


def to_csv(table: pd.DataFrame, *, header: bool = True) -> str:
    """Numbers stay numbers. Text that could run as a formula gets a leading apostrophe."""
    safe = table.copy(deep=False)
    for name, column in table.select_dtypes(exclude=["number", "bool"]).items():
        safe[name] = column.map(_as_text)
    for name, column in table.select_dtypes("bool").items():
        safe[name] = column.map({True: "true", False: "false"})
    safe = safe.rename(columns=_as_text)
    return str(safe.to_csv(index=False, header=header, lineterminator="\r\n"))


def _as_text(cell: object) -> object:
    return _FORMULA_START.sub("'", cell) if isinstance(cell, str) else cell

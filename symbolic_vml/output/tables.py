"""Writing a DataFrame as CSV, Parquet or Excel, with text kept as text."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from symbolic_vml.errors import LimitError
from symbolic_vml.output.files import PathLike, check_target, replacing

if TYPE_CHECKING:
    import pandas as pd

TABLE_SUFFIXES = (".csv", ".parquet", ".xlsx")
EXCEL_ROWS = 1_048_575  # below the header

# What a spreadsheet would run on opening a CSV file; a signed number is harmless.
FORMULA = re.compile(r"[=@\t\r]|[+-](?![\d.,]*(?:[eE][+-]?\d+)?$)")


def write_table(table: pd.DataFrame, path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    suffix = check_target(path, TABLE_SUFFIXES).suffix.lower()
    if suffix == ".xlsx" and len(table) > EXCEL_ROWS:
        raise LimitError(
            f"{path}: {len(table):,} rows, and Excel holds {EXCEL_ROWS:,}; write .parquet or .csv"
        )
    with replacing(path, inputs) as draft:
        if suffix == ".csv":
            defused(table).to_csv(draft, index=False)
        elif suffix == ".parquet":
            table.to_parquet(draft, index=False)
        else:
            _write_excel(table, draft)


def defused(table: pd.DataFrame) -> pd.DataFrame:
    """The table with an apostrophe before each text that looks like a formula."""

    def defuse(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else cell

    safe = table.apply(lambda column: column.map(defuse) if column.dtype.kind == "O" else column)
    return safe.rename(columns=defuse)


def _write_excel(table: pd.DataFrame, path: Path) -> None:
    import pandas as pd
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet()

    def cell(value: object) -> object:
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        text.data_type = "s"
        return text

    sheet.append([cell(name) for name in table.columns])
    for row in table.itertuples(index=False):
        sheet.append([cell(value) for value in row])
    book.save(path)

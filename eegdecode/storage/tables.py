"""CSV files in which text stays text, also when a spreadsheet opens them."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from eegdecode.errors import DataError
from eegdecode.storage.files import write_text

# What a spreadsheet would run as a formula. A leading apostrophe marks it as text.
_FORMULA = re.compile(r"'*(?:[=@\t\r]|[+-](?![\d.]+(?:e[+-]?\d+)?$))")


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _unmarked(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def write_csv(path: Path, table: pd.DataFrame) -> None:
    table = table.copy()
    for column in table.select_dtypes(exclude=["number", "bool"]):
        values = table[column].astype(object)
        marked = {cell: _as_text(cell) for cell in values.dropna().unique()}
        table[column] = values.map(marked)
    write_text(path, table.rename(columns=_as_text).to_csv(index=False, lineterminator="\n"))


def read_csv(
    path: Path, *, required: tuple[str, ...] = (), numeric: tuple[str, ...] = ()
) -> pd.DataFrame:
    """Every column as text, so that subject '01' stays '01', except those in `numeric`."""
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None
    except ValueError as error:
        raise DataError(f"{path} is not a readable CSV table: {error}") from None
    table = table.rename(columns=lambda name: name.strip().lower())
    if missing := [name for name in required if name not in table]:
        raise DataError(
            f"{path} has no column {', '.join(missing)}. It needs {', '.join(required)}, "
            f"and has {', '.join(table.columns)}."
        )
    for name in table.columns:
        cells = table[name].fillna("").str.strip()
        table[name] = _numbers(cells, name, path) if name in numeric else cells.map(_unmarked)
    return table


def _numbers(cells: pd.Series, column: str, path: Path) -> pd.Series:
    numbers = pd.to_numeric(cells, errors="coerce")
    wrong = numbers.isna() & ~cells.str.lower().isin(["", "nan", "na", "n/a"])
    if wrong.any():
        row = int(wrong.to_numpy().argmax())
        raise DataError(f"{path}, line {row + 2}: {column} '{cells.iloc[row]}' is not a number.")
    # Unlike Python's own parser, pandas' can be off in the last digit.
    return numbers if numbers.dtype.kind == "i" else cells.where(numbers.notna()).astype(float)

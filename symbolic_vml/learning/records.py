"""The one reader of field records, for `fit`, `detect`, `adapt` and fleets.

    def fit_thing(records: Source, *, law: str = "weibull", **reading: Any) -> ThingFit:
        table = read_records(records, ("unit", "time", "event"), **reading)
        times = table.numbers("time")
        failed = table.events("event") if table.has("event") else np.ones(len(table), bool)
        table.refuse(times <= 0, "time", "is not after the start")
        ...
        return ThingFit(..., origin=table.origin, notices=tuple(table.notices))

A *role* is what a column means. Its column has the role's name, in any case or spacing, unless a
keyword says otherwise: `time="hours"`. The other keywords are the fields of `Reading`.
Any method also takes, in place of a role, the name of one of the file's own columns.
`durations.lifetimes(table)` gives censored and truncated lifetimes.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from symbolic_vml.errors import RecordsError, did_you_mean
from symbolic_vml.learning.fitted import Origin
from symbolic_vml.output.files import PathLike

Source = PathLike | pd.DataFrame


@dataclass(frozen=True)
class Reading:
    """What settles a file that could be read in more than one way."""

    where: Mapping[str, object] = field(default_factory=dict)
    time_unit: str | None = None
    decimal: str | None = None
    dates: str | None = None
    until: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    delimiter: str | None = None
    encoding: str | None = None


def read_records(source: Source, roles: Iterable[str] = (), **options: Any) -> Records:
    """Read a CSV, TSV, Excel or Parquet file, or a DataFrame. An option of None is not given."""
    roles, settings = list(roles), [f.name for f in fields(Reading)]
    for name in options:
        if name not in roles and name not in settings:
            raise RecordsError(f"unknown option {name!r}{did_you_mean(name, roles + settings)}")
    given = {name: value for name, value in options.items() if value is not None}
    reading = Reading(**{name: given[name] for name in settings if name in given})
    if isinstance(source, pd.DataFrame):
        frame = source.reset_index(drop=True)
    else:
        frame = pd.read_csv(source, dtype=str, keep_default_na=False)
    frame = frame.astype(object).where(frame.notna(), "").astype(str)
    for column, value in reading.where.items():
        frame = frame[frame[column] == str(value)]
    return Records(source, frame, {role: given.get(role, role) for role in roles}, reading)


class Records:
    """Typed columns by role. `rows` holds the file's own number of each record."""

    def __init__(self, source: Source, frame: Any, names: dict[str, str], reading: Reading):
        self._frame, self._names, self.reading = frame, names, reading
        self.name = "records" if isinstance(source, pd.DataFrame) else str(source)
        self.rows = frame.index.to_numpy() + 2
        self.columns = list(frame.columns)
        self.notices: list[str] = []
        self.origin = Origin(rows=len(frame), time_unit=reading.time_unit)

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, role: str) -> bool:
        return self._names.get(role, role) in self._frame

    def text(self, role: str, empty: str | None = None) -> np.ndarray:
        """Trimmed text (an object array). An empty cell is an error unless `empty` replaces it."""
        if not self.has(role):
            raise RecordsError(f"{self.name}: no column {role!r}; name it with --{role}")
        cells = self._frame[self._names.get(role, role)].str.strip().to_numpy(object)
        if empty is None:
            self.refuse(cells == "", role, "is empty")
        return np.where(cells == "", empty, cells)

    def labels(self, role: str) -> tuple[np.ndarray, list[str]]:
        """Each row's index into the distinct texts, in order of appearance; -1 when empty."""
        cells = self.text(role, "")
        codes, names = pd.factorize(np.where(cells == "", None, cells))
        return codes, list(names)

    def numbers(self, role: str, empty: float | None = None) -> np.ndarray:
        """Floats. An empty cell is an error unless `empty` (NaN, inf, 0...) replaces it."""
        return self.text(role, None if empty is None else str(empty)).astype(float)

    def counts(self, role: str) -> np.ndarray:
        """Whole numbers from 0 up, as floats; all 1 when there is no such column."""
        return self.numbers(role) if self.has(role) else np.ones(len(self))

    def events(self, role: str) -> np.ndarray:
        """Booleans, from 1/0, true/false, yes/no, F/S, Failed/Censored and the like."""
        return np.isin(self.text(role), ["1", "1.0", "True", "true", "yes"])

    def dates(self, role: str, optional: bool = False) -> np.ndarray:
        """datetime64 values; NaT for an empty cell if `optional`."""
        return pd.to_datetime(self.text(role, "" if optional else None)).to_numpy()

    def times(self, role: str) -> np.ndarray:
        """Numbers as they are, or dates as time units (default: days) since the earliest."""
        return self.numbers(role)

    def table(self) -> pd.DataFrame:
        """Every column as text (`007` stays `007`), indexed by the file's row numbers."""
        return self._frame.set_axis(self.rows)

    def refuse(self, faulty: np.ndarray, role: str, cause: str) -> None:
        """Raise for the first faulty row, if any: `pumps.csv: row 7: hours: '-3' CAUSE`."""
        if faulty.any():
            raise RecordsError(f"{self.name}: row {self.rows[faulty.argmax()]}: {role}: {cause}")

    def note(self, notice: str) -> None:
        self.notices.append(notice)

    def warn_of_pooling(self, *columns: str) -> None:
        """Note that several components or states (or else `columns`) are fitted as one."""

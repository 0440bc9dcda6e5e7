"""An export of sojourns, read and checked against a model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from hashlib import blake2b
from typing import Any

import numpy as np
import pandas as pd

from symbolic_vml.errors import did_you_mean
from symbolic_vml.learning.reading.options import SECONDS, calendar_unit
from symbolic_vml.learning.records import Records, Source, read_records
from symbolic_vml.model.definition import Definition

ROLES = ("component", "state", "date", "duration", "event", "entry", "next_state", "unit")
LONGEST_SOJOURN = 1_000_000  # steps; a refit holds a number for each


@dataclass(frozen=True)
class Export:
    """`sojourns` has a column a role, the file's `row`, and a `key` that identifies the record.

    Its `date` is a step number, or days since 1970 if `calendar`.
    """

    name: str
    sojourns: pd.DataFrame
    calendar: bool
    step_length: float | None  # in the unit of `date`; None if the model's unit does not say
    notices: tuple[str, ...]

    def label(self, date: float) -> str | float:
        """A date as people write it."""
        if not self.calendar:
            return int(date) if float(date).is_integer() else float(date)
        moment = np.datetime64(round(date * SECONDS["day"]), "s")
        return str(moment).removesuffix("T00:00:00")


def read_export(source: Source, definition: Definition, reading: Mapping[str, Any]) -> Export:
    unit = calendar_unit(definition.time_unit)
    table = read_records(source, (*ROLES, "time"), **{"time_unit": unit, **reading})
    dates, calendar = _dates(table)
    sojourns = pd.DataFrame(
        {
            "component": table.text("component"),
            "state": table.text("state"),
            "date": dates,
            **_durations(table, definition.time_unit),
            **{r: table.text(r, "") if table.has(r) else "" for r in ("next_state", "unit")},
        }
    )
    _check_names(table, sojourns, definition)
    sojourns = sojourns.assign(key=_keys(sojourns), row=table.rows)
    days = SECONDS[unit] / SECONDS["day"] if unit else None
    step_length = days if calendar else 1.0
    return Export(table.name, sojourns, calendar, step_length, tuple(table.notices))


def _dates(table: Records) -> tuple[np.ndarray, bool]:
    if table.holds_dates("date"):
        return table.dates("date").astype("datetime64[s]").astype(float) / SECONDS["day"], True
    return table.numbers("date"), False


def _durations(table: Records, unit: str) -> dict[str, np.ndarray]:
    role = "time" if table.has("time") and not table.has("duration") else "duration"
    durations = table.numbers(role)
    table.refuse(durations < 0, role, "is negative")
    cause = f"is over {LONGEST_SOJOURN:,} steps; durations count the model's steps ({unit}s)"
    table.refuse(durations > LONGEST_SOJOURN, role, cause)
    entry = table.numbers("entry", 0.0) if table.has("entry") else np.zeros(len(table))
    table.refuse((entry < 0) | (entry > durations), "entry", "is not within the sojourn")
    if not table.has("event"):
        table.note(f"{table.name}: there is no event column, so every sojourn is taken as ended")
    ended = table.events("event") if table.has("event") else np.ones(len(table), bool)
    return {"duration": durations, "event": ended, "entry": entry}


def _check_names(table: Records, sojourns: pd.DataFrame, definition: Definition) -> None:
    """A misspelt name would silently take its records out of their stream."""
    components = definition.components
    for name, rows in sojourns.groupby("component", sort=False):
        own = (sojourns.component == name).to_numpy()
        if name not in components:
            advice = did_you_mean(str(name), components)
            table.refuse(own, "component", f"is not a component of {definition.name}{advice}")
        states = components[name].states
        for role in ("state", "next_state"):
            for state in rows[role].unique():
                if state and state not in states:
                    cause = f"is not a state of {name}{did_you_mean(state, states)}"
                    table.refuse(own & (sojourns[role] == state).to_numpy(), role, cause)


def _keys(sojourns: pd.DataFrame) -> list[str]:
    """A digest of each record's content, and of how many like it came before."""
    copies = sojourns.groupby(list(ROLES), sort=False).cumcount().tolist()
    records = zip(*(sojourns[role].tolist() for role in ROLES), copies, strict=True)
    line = "{}\t{}\t{:.12g}\t{:.12g}\t{:d}\t{:.12g}\t{}\t{}\t{}"
    return [blake2b(line.format(*record).encode(), digest_size=8).hexdigest() for record in records]

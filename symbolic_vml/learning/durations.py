"""Lifetimes from records: `time` and `event`, `lower` and `upper`, or start and end dates."""

from dataclasses import dataclass

import numpy as np

from symbolic_vml.learning.records import Records

LIFETIME_ROLES = ("time", "event", "censored", "lower", "upper", "entry", "count", "start", "end")


@dataclass(frozen=True)
class Lifetimes:
    """One item a record: `count` lives, watched from age `entry`, ended in (`lower`, `upper`].

    An exact failure has lower == upper > 0; a unit still running has upper == inf; one found
    failed has lower == entry. Always 0 <= entry <= lower <= upper. `count` may be 0, and a
    running unit may have lower == entry (even 0): such rows carry no information.
    """

    lower: np.ndarray
    upper: np.ndarray
    entry: np.ndarray
    count: np.ndarray


def lifetimes(records: Records) -> Lifetimes:
    """The checked lifetimes of records read with `LIFETIME_ROLES`. Notes what was read.

    Whether they can support a fit (no failures, one failure, equal times) is the estimator's to say.
    """
    if records.has("lower") and records.has("upper"):
        lower, upper = records.numbers("lower", 0.0), records.numbers("upper", np.inf)
    else:
        lower = records.numbers("time")
        upper = np.where(records.events("event"), lower, np.inf) if records.has("event") else lower
    entry = records.numbers("entry", 0.0) if records.has("entry") else np.zeros(len(records))
    return Lifetimes(lower, upper, entry, records.counts("count"))

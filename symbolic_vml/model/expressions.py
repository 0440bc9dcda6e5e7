"""Expression trees, and the value of those that hold only numbers and parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

# One number for all policies, or an array with one for each. A complex number carries a
# derivative in its imaginary part.
Value = Any
Values = Mapping[str, Value]


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Parameter:
    """A parameter; in the conditions of `optimise`, also a metric."""

    name: str


@dataclass(frozen=True)
class Settable:
    """A law's value, which its path (`rail.sound.shape`) can override."""

    path: str
    default: Expression


@dataclass(frozen=True)
class Due:
    schedule: str


@dataclass(frozen=True)
class Taken:
    action: str


@dataclass(frozen=True)
class Utility:
    name: str


@dataclass(frozen=True)
class InState:
    """Whether a component, diagnostic or variable is in one of some states."""

    subject: str
    states: tuple[str, ...]


@dataclass(frozen=True)
class Level:
    subject: str


@dataclass(frozen=True)
class Operation:
    """A key of `OPERATORS`. `+ * and or min max` take any number of operands."""

    operator: str
    operands: tuple[Expression, ...]


Expression = Number | Parameter | Settable | Due | Taken | Utility | InState | Level | Operation


def _truth(test: Callable[..., Value]) -> Callable[..., Value]:
    return lambda *operands: test(*map(np.real, operands)) * 1.0


def _chained(pair: Callable[[Value, Value], Value]) -> Callable[..., Value]:
    return lambda *operands: reduce(pair, operands)


COMPARISONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
OPERATORS: dict[str, Callable[..., Value]] = {
    "+": _chained(np.add),
    "*": _chained(np.multiply),
    "-": np.subtract,
    "/": np.divide,
    "**": np.float_power,
    "neg": np.negative,
    "exp": np.exp,
    "log": np.log,
    "min": _chained(lambda a, b: np.where(np.real(b) < np.real(a), b, a + 0 * b)),
    "max": _chained(lambda a, b: np.where(np.real(b) > np.real(a), b, a + 0 * b)),
    "and": _truth(_chained(np.logical_and)),
    "or": _truth(_chained(np.logical_or)),
    "not": _truth(np.logical_not),
    **{symbol: _truth(test) for symbol, test in COMPARISONS.items()},
}


def value_of(expression: Expression, values: Values) -> Value:
    """The value of an expression in parameters. Where it has none, NaN or an infinity."""
    match expression:
        case Number(value):
            return value
        case Parameter(name):
            return values[name]
        case Settable(path, default):
            return values[path] if path in values else value_of(default, values)
        case Operation(operator, operands):
            with np.errstate(all="ignore"):
                return OPERATORS[operator](*(value_of(operand, values) for operand in operands))
    raise TypeError(f"{expression} depends on the step")


def walk(expression: Expression) -> Iterator[Expression]:
    """The expression and all its parts. Utilities are not opened."""
    yield expression
    if isinstance(expression, Operation):
        for operand in expression.operands:
            yield from walk(operand)
    elif isinstance(expression, Settable):
        yield from walk(expression.default)

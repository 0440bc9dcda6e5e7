import math
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from symbolic_vml.errors import LimitError, ModelError
from symbolic_vml.model.expressions import (
    Due,
    InState,
    Level,
    Operation,
    Taken,
    Utility,
    value_of,
)
from symbolic_vml.model.loader import parse_condition, read_model
from tests.model.samples import pump, refusal


@cache
def model():
    valve = {"states": ["pump", -1, "2nd", "half open", "or"], "initial": "pump"}
    return read_model(pump({"components/valve": valve}))


def parsed(text):
    return parse_condition(model(), text, "--up")


P, Q = 0.25, 2.0


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 - 2 - 3 + p", 1 - 2 - 3 + P),
        ("8 / 4 / q * 3", 8 / 4 / Q * 3),
        ("-q ** 2", -(Q**2)),
        ("q ** 3 ** 2", Q**9),
        ("q ** -1 * 3", 1.5),
        ("2 * -p + +1", 0.5),
        ("min(3, q, 5) + max(p, .5)", 2.5),
        ("exp(p) * log(q)", math.exp(P) * math.log(Q)),
        ("1_000 + 1e-3 + 2.", 1002.001),
        ("(p < q) + (q >= 2) + (p != p)", 2),
        ("0 < q < 1", 0),
        ("not p > q and q or 0", 1),
        ("1 or 0 and 0", 1),
        ("q in (1, 2)", 1),
        ("q not in [1, 2,]", 0),
        ("true + false", 1),
    ],
)
def test_arithmetic(text, value):
    assert value_of(parsed(text), {"p": P, "q": Q}) == pytest.approx(value, rel=1e-15)


@given(st.lists(st.tuples(st.sampled_from("+-*/"), st.sampled_from(["p", "-q", "3", "q**2"]))))
def test_precedence_is_that_of_python(pairs):
    text = "7" + "".join(f" {operator} {operand}" for operator, operand in pairs[:20])
    values = {"p": P, "q": Q}
    assert value_of(parsed(text), values) == eval(text, {}, values)


@pytest.mark.parametrize(
    ("text", "tree"),
    [
        ("pump == worn", InState("pump", ("worn",))),
        ("worn == pump", InState("pump", ("worn",))),
        ("pump != worn", InState("pump", ("good", "failed"))),
        ("check != fault", InState("check", ("clear", "none"))),
        ("check == none", InState("check", ("none",))),
        ("pump in (failed, 'good')", InState("pump", ("good", "failed"))),
        ("pump not in (failed)", InState("pump", ("good", "worn"))),
        ("valve == pump", InState("valve", ("pump",))),
        ("pump == valve", InState("valve", ("pump",))),
        ('valve in (-1, 2nd, "half open", or)', InState("valve", ("-1", "2nd", "half open", "or"))),
        ("level(check)", Level("check")),
        ("visit + repair + work", Operation("+", (Due("visit"), Taken("repair"), Utility("work")))),
    ],
)
def test_names_and_states(text, tree):
    assert parsed(text) == tree


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "unknown function '__import__'"),
        ("p.real", "unknown name 'p.real'"),
        ("(p).real", "'.' is not allowed"),
        ("p[0]", "expected an operator before '['"),
        ("p if q else 1", "expected an operator before 'if'"),
        ("lambda: 1", "':' is not allowed"),
        ("p ^ 2", "write ** for a power"),
        ("pump = good", "write == to compare"),
        ("pump == 'good", "the quote is not closed"),
        ("", "expected a number or a name at the end"),
        ("(p + 1", "expected ')' at the end"),
        ("1e999", "too large"),
        ("NaN", "expected a finite number, not 'NaN'"),
        ("p – q", "write -"),
        ("p≥q", "write >="),
        ("exp(1, 2)", "exp takes one argument, not 2"),
        ("mix(1, 2)", "did you mean"),
        ("level(p)", "'p' has no states"),
        ("level(pmp)", "did you mean 'pump'?"),
        ("pump", "test its state, as in (pump == good)"),
        ("pump >= worn", "level(pump)"),
        ("2 * pump == good", "test its state"),
        ("pump == good + 1", "put the test in brackets"),
        ("pump == 1", "unknown state '1' of pump"),
        ("pump == p", "unknown state 'p' of pump"),
        ("pump == none", "unknown state 'none' of pump"),
        ("pump == check", "unknown state 'check' of pump"),
        ("valve == half open", "'half open' is not a plain word, so it needs quotes"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(ModelError, match="^--up: ") as error:
        parsed(text)
    assert message in str(error.value)


def test_a_long_sum_is_flat():
    total = parsed("0" + " + q - p" * 2000)
    assert len(total.operands) == 4001
    assert value_of(total, {"p": P, "q": Q}) == 3500


@pytest.mark.parametrize(
    "text",
    ["(" * 999 + "p" + ")" * 999, "-" * 999 + "p", "p" + " / q" * 999, "exp(" * 999, "not " * 999],
    ids=["brackets", "signs", "divisions", "calls", "nots"],
)
def test_depth_is_limited(text):
    with pytest.raises(LimitError, match="100 levels"):
        parsed(text)


@pytest.mark.parametrize("start", ["visit", "p"])
@pytest.mark.parametrize("text", ["u{0} + 1", "u{0} + u{0}"])
def test_utilities_count_as_written_out(start, text):
    chain = {f"u{i + 1}": text.format(i) for i in range(300)}
    model = pump({"utilities": {"work": "u300", "u0": start, **chain}})
    assert "utilities written out" in refusal(model, LimitError)

from math import prod

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from symbolic_vml.compiler.algebra import Algebra
from symbolic_vml.compiler.circuit import ONE, ZERO, Circuit, Pace
from symbolic_vml.compiler.horner import SCHEMES, greedy_horner
from symbolic_vml.compiler.options import Options

RING, X, Y, Z, W = sympy.ring("x y z w", sympy.ZZ)
polynomials = st.dictionaries(st.tuples(*[st.integers(0, 3)] * 4), st.integers(1, 5), max_size=10)


def value_of(circuit, root, values):
    values = dict(values)
    for index in circuit.needed_by([root]):
        gate = circuit.gates[index]
        if gate.operands:
            values[index] = (sum if gate.operator == "+" else prod)(map(values.get, gate.operands))
        elif gate.operator == "constant":
            values[index] = int(gate.formula)
    return values[root]


def factorised(scheme, polynomial):
    circuit = Circuit()
    atoms = [circuit.atom(str(symbol), Pace.STATE) for symbol in RING.symbols]
    root = scheme(polynomial, atoms, circuit)
    operators = [circuit.gates[index].operator for index in circuit.needed_by([root])]
    return value_of(circuit, root, zip(atoms, RING.gens, strict=True)), operators


def test_the_thesis_example_costs_at_most_four_products_and_two_sums():
    polynomial = X**3 * Y + X**2 * Z + X**2 * Y * Z
    expanded, operators = factorised(greedy_horner, polynomial)
    assert expanded == polynomial
    assert operators.count("*") <= 4 and operators.count("+") <= 2  # x²(xy + z(1 + y))


@pytest.mark.parametrize("scheme", SCHEMES)
@given(terms=polynomials)
def test_factorised_polynomials_equal_their_expanded_forms(scheme, terms):
    polynomial = RING.from_dict(terms)
    assert factorised(SCHEMES[scheme], polynomial)[0] == polynomial


@pytest.fixture
def algebra():
    return Algebra(Options())


def test_a_condition_is_its_own_square_and_excludes_its_opposite(algebra):
    due, idle = algebra.condition("due")
    assert algebra.combine([(due, due)]) == due
    assert algebra.combine([(due, idle)]) == ZERO


def test_a_draw_that_changes_nothing_drops_out(algebra):
    due, idle = algebra.condition("due")
    found, rest = algebra.circuit.input("found"), algebra.circuit.input("rest")
    algebra.adds_up_to_one([found, rest])
    missed = algebra.combine([(due, rest), (idle,)])
    assert algebra.combine([(due, found), (missed,)]) == ONE


@given(st.lists(st.lists(st.integers(0, 5), max_size=4), max_size=12), st.booleans())
def test_simplifying_keeps_the_value(products, holds):
    algebra = Algebra(Options())
    symbols = [*algebra.condition("due"), *map(algebra.circuit.input, "pqrx")]
    algebra.adds_up_to_one(symbols[2:5])
    values = [int(holds), int(not holds), X, Y, 1 - X - Y, Z]
    root = algebra.combine([symbols[i] for i in product] for product in products)
    expected = sum(prod(values[i] for i in product) for product in products)
    assert value_of(algebra.circuit, root, zip(symbols, values, strict=True)) == expected

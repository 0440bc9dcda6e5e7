"""Ways to turn a polynomial into gates. `atoms` holds the gate of each generator of its ring."""

from collections.abc import Mapping, Sequence

import sympy
from sympy.polys.rings import PolyElement

from symbolic_vml.compiler.circuit import Circuit

Terms = Mapping[tuple[int, ...], int]  # exponents: coefficient


def greedy_horner(polynomial: Terms, atoms: Sequence[int], circuit: Circuit) -> int:
    """Factor out the variable that most terms hold, again and again (Rozas 2014, F.3.2)."""
    terms, parts = dict(polynomial), []
    while len(terms) > 1:
        counts = [sum(map(bool, column)) for column in zip(*terms, strict=True)]
        # On a tie, the variable that changes most often leaves a cofactor worth hoisting.
        best = max(range(len(atoms)), key=lambda i: (counts[i], circuit.pace(atoms[i]), -i))
        if counts[best] == 1:
            break
        cofactor = {
            (*powers[:best], powers[best] - 1, *powers[best + 1 :]): terms.pop(powers)
            for powers in list(terms)
            if powers[best]
        }
        parts.append(circuit.product([atoms[best], greedy_horner(cofactor, atoms, circuit)]))
    return circuit.sum([*parts, term_by_term(terms, atoms, circuit)])


def term_by_term(polynomial: Terms, atoms: Sequence[int], circuit: Circuit) -> int:
    return circuit.sum(
        circuit.product([circuit.constant(int(coefficient)), *factors_of(powers, atoms)])
        for powers, coefficient in polynomial.items()
    )


def sympy_horner(polynomial: PolyElement, atoms: Sequence[int], circuit: Circuit) -> int:
    """SymPy's scheme, which takes the variables in one fixed order."""
    symbols = polynomial.ring.symbols

    def gate(expression: sympy.Expr) -> int:
        if expression.is_Number:
            return circuit.constant(float(expression))
        if expression.is_Symbol:
            return atoms[symbols.index(expression)]
        if expression.is_Pow:
            return circuit.product([gate(expression.base)] * int(expression.exp))
        return (circuit.sum if expression.is_Add else circuit.product)(map(gate, expression.args))

    return gate(sympy.horner(polynomial.as_expr()))


def factors_of(powers: Sequence[int], atoms: Sequence[int]) -> tuple[int, ...]:
    return tuple(atom for atom, power in zip(atoms, powers, strict=True) for _ in range(power))


SCHEMES = {"none": term_by_term, "sympy": sympy_horner, "greedy": greedy_horner}

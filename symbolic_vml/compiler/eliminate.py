"""Variable elimination: plan an order, then sum the nodes out one bucket at a time."""

from collections import defaultdict
from collections.abc import Sequence
from math import prod

from symbolic_vml.compiler.algebra import Algebra, Product
from symbolic_vml.compiler.network import Factor, Node, check_table, nonzero

Rows = list[tuple[tuple[int, ...], Product]]

# Components' states go late: until then entries are coefficients, which simplify and hoist.
STATE_PENALTY = 8


def plan(factors: Sequence[Factor], keep: Sequence[Node]) -> list[Node]:
    """Take next the node whose elimination leaves the smallest table.

    A sum of indicators is a chain of partial sums, so this order turns it into a running count.
    """
    neighbours: dict[Node, set[Node]] = defaultdict(set)
    for factor in factors:
        for node in factor.scope:
            neighbours[node].update(other for other in factor.scope if other is not node)

    def table_left_by(node: Node) -> tuple[int, int]:
        size = prod(len(other.values) for other in neighbours[node])
        return size * (1 if node.entries else STATE_PENALTY), node.index

    costs = {node: table_left_by(node) for node in neighbours if node not in keep}
    order = []
    while costs:
        order.append(node := min(costs, key=costs.__getitem__))
        del costs[node]
        for other in neighbours[node]:
            neighbours[other] = (neighbours[other] | neighbours[node]) - {node, other}
            if other in costs:
                costs[other] = table_left_by(other)
    return order


def eliminate(factors: Sequence[Factor], keep: Sequence[Node], algebra: Algebra) -> Factor:
    """The product of the factors, summed over all nodes but `keep`."""
    remaining = list(factors)
    for node in plan(factors, keep):
        bucket = [factor for factor in remaining if node in factor.scope]
        remaining = [factor for factor in remaining if node not in factor.scope]
        others = {other for factor in bucket for other in factor.scope} - {node}
        remaining.append(_sum_of_products(bucket, sorted(others), algebra))
        if node.name:
            algebra.summed_out.append(node.name)
    return _sum_of_products(remaining, keep, algebra)


def _sum_of_products(factors: Sequence[Factor], keep: Sequence[Node], algebra: Algebra) -> Factor:
    scope: list[Node] = []
    rows: Rows = [((), ())]
    pending = list(factors)
    while pending:
        # Factors that add few nodes go first: they rule out rows before the table grows.
        growth = [sum(node not in scope for node in factor.scope) for factor in pending]
        scope, rows = _join(scope, rows, pending.pop(growth.index(min(growth))))
    columns = [scope.index(node) for node in keep]
    sums = defaultdict(list)
    for positions, gates in rows:
        sums[tuple(positions[column] for column in columns)].append(gates)
    return Factor(tuple(keep), nonzero({key: algebra.combine(sums[key]) for key in sorted(sums)}))


def _join(scope: list[Node], rows: Rows, factor: Factor) -> tuple[list[Node], Rows]:
    shared = [i for i, node in enumerate(factor.scope) if node in scope]
    fresh = [i for i, node in enumerate(factor.scope) if node not in scope]
    extensions = defaultdict(list)
    for key, gate in nonzero(factor.entries).items():
        extensions[tuple(key[i] for i in shared)].append((tuple(key[i] for i in fresh), gate))
    columns = [scope.index(factor.scope[i]) for i in shared]
    matches = [extensions[tuple(positions[c] for c in columns)] for positions, _ in rows]
    joined = scope + [factor.scope[i] for i in fresh]
    check_table(sum(map(len, matches)), joined)
    return joined, [
        (positions + more, (*gates, gate))
        for (positions, gates), found in zip(rows, matches, strict=True)
        for more, gate in found
    ]

"""A large group's factors as a chain of small sparse tables, one for each component.

A kernel applies them one axis after another, so no joint transition matrix is built. What one
table must tell the next, such as a running count or whether a call-out happens, is its carry.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import log2
from typing import NamedTuple

import numpy as np

from symbolic_vml.compiler.algebra import Algebra
from symbolic_vml.compiler.circuit import ONE
from symbolic_vml.compiler.eliminate import eliminate
from symbolic_vml.compiler.network import Factor, Node, any_value

_UNBOUNDED = 10**6
Scope = Sequence[Node]


class Link(NamedTuple):
    cell: int
    target: int
    carry_in: int
    carry_out: int
    gate: int


@dataclass(frozen=True)
class Site:
    """A component's cell and, unless the chain only reads, its target with their positions."""

    cell: Node
    target: Node | None = None
    target_positions: Sequence[int] = ()

    @property
    def scope(self) -> Scope:
        return [self.cell, self.target] if self.target else [self.cell]


@dataclass(frozen=True)
class Chain:
    stages: Sequence[Sequence[Link]]
    outputs: Sequence[tuple[int, ...]] = ((),)  # the open nodes' values, by the last carry


def build_chain(
    factors: Sequence[Factor], sites: Sequence[Site], open_nodes: Scope, algebra: Algebra
) -> Chain:
    waiting = list(factors)
    carry = Factor((), {(): ONE})
    stages = []
    for position, site in enumerate(sites):
        later = [node for other in sites[position + 1 :] for node in other.scope]
        taken, cut = waiting, list(open_nodes)
        if later:
            taken, cut = _cheapest_cut(waiting, [*carry.scope, *site.scope], [*later, *open_nodes])
        waiting = [factor for factor in waiting if not any(factor is f for f in taken)]
        keep = list(dict.fromkeys([*site.scope, *carry.scope, *cut]))
        table = eliminate([*taken, carry, *map(any_value, site.scope)], keep, algebra)
        links, carry = _links(table, site, carry, cut)
        stages.append(links)
    return Chain(_without_dead_ends(stages), list(carry.entries))


def _cheapest_cut(
    factors: Sequence[Factor], before: Scope, after: Scope
) -> tuple[list[Factor], list[Node]]:
    """The factors to apply now so that the carry has the fewest values, and the carry's nodes.

    This is a minimum cut between the nodes met so far and those to come, where cutting a node
    costs the logarithm of its size.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    scopes = [before, after, *(factor.scope for factor in factors)]
    nodes = sorted({node for scope in scopes for node in scope})
    inlet = {node: len(scopes) + 2 * i for i, node in enumerate(nodes)}
    edges = [(inlet[n], inlet[n] + 1, 1 + round(100 * log2(len(n.values)))) for n in nodes]
    for index, scope in enumerate(scopes):
        for node in set(scope):
            edges += [(index, inlet[node], _UNBOUNDED), (inlet[node] + 1, index, _UNBOUNDED)]
    tails, heads, widths = np.array(edges, np.int32).T
    capacity = csr_array((widths, (tails, heads)), shape=(len(scopes) + 2 * len(nodes),) * 2)
    spare = (capacity - maximum_flow(capacity, 0, 1).flow) > 0
    reached = set(breadth_first_order(spare, 0, return_predecessors=False).tolist())
    taken = [factor for index, factor in enumerate(factors, 2) if index in reached]
    return taken, [n for n in nodes if inlet[n] in reached and inlet[n] + 1 not in reached]


def _links(table: Factor, site: Site, carry: Factor, cut: Scope) -> tuple[list[Link], Factor]:
    incoming = {key: index for index, key in enumerate(carry.entries)}
    outgoing: dict[tuple[int, ...], int] = {}
    links = []
    for key, gate in table.entries.items():
        at = dict(zip(table.scope, key, strict=True))
        target = site.target_positions[at[site.target]] if site.target else 0
        carry_in = incoming[tuple(at[node] for node in carry.scope)]
        carry_out = outgoing.setdefault(tuple(at[node] for node in cut), len(outgoing))
        links.append(Link(at[site.cell], target, carry_in, carry_out, gate))
    return links, Factor(tuple(cut), dict.fromkeys(outgoing, ONE))


def _without_dead_ends(stages: Sequence[Sequence[Link]]) -> list[list[Link]]:
    """Drop the carries that no later table takes up, and number the rest from 0."""
    pruned: list[list[Link]] = []
    alive: Mapping[int, int] = {link.carry_out: link.carry_out for link in stages[-1]}
    for stage in reversed(stages):
        links = [link for link in stage if link.carry_out in alive]
        before = {carry: i for i, carry in enumerate(sorted({link.carry_in for link in links}))}
        renumbered = (
            link._replace(carry_in=before[link.carry_in], carry_out=alive[link.carry_out])
            for link in links
        )
        pruned.insert(0, sorted(renumbered))
        alive = before
    return pruned

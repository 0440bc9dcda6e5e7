"""A large group: its joint distribution is an array, and chains of tables act on it."""

from collections.abc import Sequence

from symbolic_vml.compiler.chain import Chain, Link, Site, build_chain
from symbolic_vml.compiler.circuit import Pace
from symbolic_vml.compiler.groups import Group
from symbolic_vml.compiler.network import Factor, Node, factors_behind
from symbolic_vml.compiler.phases import Target
from symbolic_vml.compiler.program import Joint
from symbolic_vml.compiler.slice import Slice


class LoopedGroup:
    def __init__(self, step: Slice, group: Group) -> None:
        self._step = step
        self._group = group
        sites = [self._moving_site(name) for name in group.components]
        targets = [step.target(name) for name in group.components]
        self.joint = Joint(
            group,
            axes=[step.phases(name) for name in group.components],
            laws=[step.algebra.circuit.input(str(phase.hazards)) for phase in group.histories],
            chains=[self._start(), build_chain(factors_behind(targets), sites, [], step.algebra)],
        )

    def read(self, factors: Sequence[Factor]) -> list[Factor]:
        """Replace the factors that look only at this group by what a chain makes of them."""
        members = set(self._group.components)
        inside: list[Factor] = []
        outside: list[Factor] = []
        for factor in factors:
            seen = set().union(*(node.components for node in factor.scope))
            (inside if seen and seen <= members else outside).append(factor)
        # A draw that only those factors use, such as a random effect, joins them.
        for factor in reversed(outside.copy()):
            drawn = factor.scope[-1:]
            stateless = not any(node.components for node in factor.scope)
            if stateless and _holders(drawn, inside) and _holders(drawn, outside) == 1:
                inside.append(factor)
                outside = [other for other in outside if other is not factor]
        cells = [self._step.subject(name) for name in self._group.components]
        known = {node for factor in inside for node in factor.scope}.union(cells)
        needed = sorted(node for node in known if _holders([node], outside))
        chain = build_chain(inside, [Site(cell) for cell in cells], needed, self._step.algebra)
        if not chain.outputs:
            return [*outside, Factor(tuple(needed), {})]
        name = f"{self._group.components[0]} group reading"
        atoms = [self._step.algebra.circuit.atom(name, Pace.STATE) for _ in chain.outputs]
        self.joint.chains.append(chain)
        self.joint.readings.append(atoms)
        return [*outside, Factor(tuple(needed), dict(zip(chain.outputs, atoms, strict=True)))]

    def _targets(self, component: str) -> list[Target]:
        """Each phase's entry, followed by its stay if it has a history."""
        return [
            Target(phase, stays)
            for phase in self._step.phases(component)
            for stays in ([False, True] if phase in self._group.histories else [False])
        ]

    def _moving_site(self, component: str) -> Site:
        target = self._step.target(component)
        positions = [self._targets(component).index(value) for value in target.values]
        return Site(self._step.subject(component), target, positions)

    def _start(self) -> Chain:
        return Chain(
            [
                sorted(
                    Link(0, self._targets(name).index(Target(phase)), 0, 0, gate)
                    for phase, gate in self._step.initial(name).items()
                )
                for name in self._group.components
            ]
        )


def _holders(nodes: Sequence[Node], factors: Sequence[Factor]) -> int:
    return sum(node in factor.scope for node in nodes for factor in factors)

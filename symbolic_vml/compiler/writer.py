"""Gates as Python statements, under names that a modeller recognises."""

import keyword
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

from symbolic_vml.compiler.circuit import Circuit, Formula, Pace

LONGEST_INLINED = 60  # characters; a longer expression gets a line of its own
LONGEST_NAME = 48

_WORDS = {
    "+": "plus",
    "-": "minus",
    "*": "times",
    "/": "over",
    "**": "to",
    "<": "below",
    "<=": "at most",
    ">": "above",
    ">=": "at least",
    "==": "is",
    "!=": "is not",
}


class Writer:
    """Collects a kernel's statements. A gate used once is written where it is used, and one that
    no step changes is written before the time loop."""

    def __init__(self, circuit: Circuit, roots: Iterable[int], reserved: Iterable[str]) -> None:
        self.inputs: list[tuple[str, Formula]] = []
        self.before_loop: list[str] = []
        self.in_loop: list[str] = []
        self._circuit = circuit
        self._taken = {*reserved, *keyword.kwlist}
        self._texts: dict[int, str] = {}
        self._inlined_sums: set[int] = set()
        self._uses = Counter(roots)
        for index in circuit.needed_by(list(self._uses)):
            gate = circuit.gates[index]
            for operand in gate.operands:
                hoisted = circuit.pace(operand) == Pace.POLICY < gate.pace
                self._uses[operand] += 1 + hoisted

    @staticmethod
    def stem(words: str) -> str:
        """An identifier that keeps only the ASCII letters and digits of the words."""
        letters = unicodedata.normalize("NFKD", words).encode("ascii", "ignore").decode()
        stem = "_".join(re.findall("[A-Za-z0-9]+", letters))[:LONGEST_NAME].rstrip("_")
        return stem if stem[:1].isalpha() else f"v{stem}"

    def name(self, words: str) -> str:
        """An identifier that nothing else has."""
        stem = self.stem(words)
        name, copy = stem, 1
        while name in self._taken:
            copy += 1
            name = f"{stem}_{copy}"
        self._taken.add(name)
        return name

    def is_used(self, gate: int) -> bool:
        return gate in self._uses

    def text(self, root: int) -> str:
        """An expression for the gate. The statements that it needs are added first."""
        pending = [root]
        while pending:
            waiting = [g for g in self._circuit.gates[pending[-1]].operands if g not in self._texts]
            if waiting:
                pending += reversed(waiting)
            elif (index := pending.pop()) not in self._texts:
                self._texts[index] = self._write(index)
        return self._texts[root]

    def variable(self, gate: int, words: str) -> str:
        """The same, but never a compound expression, so that it can be used twice."""
        if " " in (text := self.text(gate)):
            self._texts[gate] = self._assign(gate, words, text)
            self._inlined_sums.discard(gate)
        return self._texts[gate]

    def _write(self, index: int) -> str:
        gate, label = self._circuit.gates[index], self._circuit.names.get(index)
        if gate.operator == "constant":
            return repr(gate.formula)
        if gate.operator == "atom":
            return self.name(str(label))
        if gate.operator == "input":
            self.inputs.append((self.name(describe(gate.formula)), gate.formula))
            return self.inputs[-1][0]
        left, right = (self._operand(operand, gate.operator) for operand in gate.operands)
        text = f"{left} {gate.operator} {right}".replace("+ -1.0 * ", "- ")
        if label or self._uses[index] > 1 or len(text) > LONGEST_INLINED:
            return self._assign(
                index, label or f"t{len(self.before_loop) + len(self.in_loop)}", text
            )
        if gate.operator == "+":
            self._inlined_sums.add(index)
        return text

    def _operand(self, gate: int, operator: str) -> str:
        bracketed = operator == "*" and gate in self._inlined_sums
        return f"({self._texts[gate]})" if bracketed else self._texts[gate]

    def _assign(self, gate: int, words: str, text: str) -> str:
        lines = self.before_loop if self._circuit.pace(gate) == Pace.POLICY else self.in_loop
        lines.append(f"{(name := self.name(words))} = {text}")
        return name


def describe(formula: Formula) -> str:
    """A formula in words."""
    match formula:
        case float():
            return f"{formula:g}".replace("-", "minus ")
        case ("hazard", law, fate):
            return f"{law} {'ends' if fate else 'goes on'}"
        case (operator, *operands) if operator in _WORDS:
            words = f" {_WORDS[operator]} ".join(map(describe, operands))
            return words if words[0].isalpha() else f"value {words}"
        case (operator, *operands):
            return " ".join([operator, *map(describe, operands)])
    return str(formula)

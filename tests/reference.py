"""A naive evaluator of the model format, which shares no code with the package.

It keeps a dict of every joint (state, age) and enumerates every draw of every step.
"""

import ast
import json
import math
import operator
import re
from collections import defaultdict
from functools import cache

import numpy as np
from scipy import stats


def evaluate(document, settings=None):
    """({metric: value}, {metric: its expectation at each step, undiscounted}) of a model's dict.

    `settings` gives numbers to parameters, or to laws' values by their paths.
    """
    model = Model(document, settings or {})
    joint, rows = model.start(), []
    for step in range(1, model.file["horizon"] + 1):
        joint, expectations = model.advance(joint, step)
        rows.append(expectations)
    series = dict(zip(model.file["metrics"], np.transpose(rows), strict=True))
    return {name: model.combined(name, values) for name, values in series.items()}, series


# Expressions

TOKEN = re.compile(r"""'([^']*)'|"([^"]*)"|(\d*\.?\d+(?:[eE][-+]?\d+)?(?!\w)|\w+)""")
OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: operator.not_,
    ast.And: all,
    ast.Or: any,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
FUNCTIONS = {"min": min, "max": max, "exp": math.exp, "log": math.log}


@cache
def parsed(text):
    """Python's tree for the text, in which every name, state and number is a string."""

    def quoted(match):
        return match[0] if match[0] in ("and", "or", "not", "in") else repr(match[match.lastindex])

    return ast.parse(TOKEN.sub(quoted, " ".join(text.split())), mode="eval").body


class Unknown(Exception):
    """A name that has no value yet in this step."""


class Scope:
    def __init__(self, values, states=None, utilities=None):
        self.values, self.states, self.utilities = values, states or {}, utilities or {}

    def given(self, values):
        return Scope(self.values | values, self.states, self.utilities)

    def __getitem__(self, name):
        if name in self.values:
            return self.values[name]
        if name in self.utilities:
            return self.number(self.utilities[name])
        if re.match(r"[\d.]", name):
            return float(name)
        raise Unknown(name)

    def number(self, given):
        return float(self.value(parsed(given)) if isinstance(given, str) else given)

    def value(self, node):
        match node:
            case ast.Constant(name):
                return self[name]
            case ast.BinOp(left, op, right):
                return OPERATORS[type(op)](self.value(left), self.value(right))
            case ast.UnaryOp(op, operand):
                return OPERATORS[type(op)](self.value(operand))
            case ast.BoolOp(op, operands):
                return OPERATORS[type(op)]([self.value(operand) for operand in operands])
            case ast.Call(ast.Constant("level"), [ast.Constant(name)]):
                return -1 if self[name] == "none" else self.states[name].index(self[name])
            case ast.Call(ast.Constant(function), operands):
                return FUNCTIONS[function](*map(self.value, operands))
            case ast.Compare(ast.Constant(name), [op], [right]) if name in self.states:
                listed = [state.value for state in getattr(right, "elts", [right])]
                return (self[name] in listed) == isinstance(op, ast.Eq | ast.In)
            case ast.Compare(left, [op], [ast.Constant(name) as right]) if name in self.states:
                return self.value(ast.Compare(right, [op], [left]))
            case ast.Compare(left, [op], [right]):
                return OPERATORS[type(op)](self.value(left), self.value(right))
        raise ValueError(ast.dump(node))

    def chances(self, draw):
        """The (state, probability) pairs that a draw can give."""
        if isinstance(draw, list):
            return self.chances(next(r["then"] for r in draw if self.number(r.get("when", 1))))
        if not isinstance(draw, dict):
            return ((str(draw), 1.0),)
        given = {state: self.number(p) for state, p in draw.items() if p != "rest"}
        rest = 1 - sum(given.values())
        return tuple((state, p) for state in draw if (p := given.get(state, rest)) > 0)


# Sojourn laws

PEERS = {
    "exponential": lambda mean: (stats.expon, 0, mean),
    "weibull": lambda shape, scale: (stats.weibull_min, shape, 0, scale),
    "gamma": lambda shape, scale: (stats.gamma, shape, 0, scale),
    "lognormal": lambda mu, sigma: (stats.lognorm, sigma, 0, math.exp(mu)),
    "normal": lambda mean, sd: (stats.norm, mean, sd),
    "gompertz": lambda shape, rate: (stats.gompertz, shape, 0, 1 / rate),
}


def survival(law, scope, steps):
    """(S, 1 - S) at an array of times. Rare endings keep their digits in the second."""
    t = np.asarray(steps) * scope.number(law.get("step", 1))
    v = {
        key: list(map(scope.number, given)) if isinstance(given, list) else scope.number(given)
        for key, given in law.items()
        if key not in ("law", "step", "max", "to", "weight", "parts")
    }
    match law["law"]:
        case "table":
            spent, table = np.floor(t + 1e-11).astype(int), v["probabilities"]
            return np.array([(sum(table[n:]), sum(table[:n])) for n in spent], dtype=float).T
        case "fixed":
            alive = t + 1e-11 < v["steps"]
            return np.array([alive, ~alive], dtype=float)
        case "mixture":
            return sum(scope.number(p["weight"]) * survival(p, scope, t) for p in law["parts"])
        case "competing":
            alive, ended = 1.0, 0.0
            for part in law["parts"]:
                (s0, f0), (s, f) = survival(part, scope, [0]), survival(part, scope, t)
                alive, ended = alive * s / s0, ended + alive * (f - f0) / s0
            return np.array([alive, ended])
        case "geometric":
            return np.array([(1 - v["p"]) ** t, _ended(v["p"], t)])
        case "delayed_weibull":
            wear = t / v["mean"] + (np.maximum(t - v["onset"], 0) / v["scale"]) ** v["shape"]
        case "piecewise":
            pieces = zip(v["rates"], [0, *v["cuts"]], [*v["cuts"], math.inf], strict=True)
            wear = sum(rate * (np.clip(t, low, high) - low) for rate, low, high in pieces)
        case family:
            peer, *arguments = PEERS[family](**v)
            with np.errstate(over="ignore"):
                return np.array([peer.sf(t, *arguments), peer.cdf(t, *arguments)])
    return np.array([np.exp(-wear), -np.expm1(-wear)])


def _ended(p, t):
    return -np.expm1(t * math.log1p(-p)) if p < 1 else 1.0 * (t > 0)


def sojourn_moves(law, scope, oldest):
    """For each age: the chance of going on, and the (`to` or None, chance) pairs of ending."""
    last = law.get("max", oldest + 1)
    times = np.arange(last + 1) * scope.number(law.get("step", 1))
    parts = law["parts"] if law["law"] == "competing" else [law | {"step": 1}]
    curves = [survival(part, scope, times) for part in parts]
    masses = []  # of each part's winning at 1, 2, ... steps
    for winner, (s, f) in enumerate(curves):
        mass = np.where(f[1:] < 0.5, np.diff(f), -np.diff(s))
        for rival, (outlasts, _) in enumerate(curves):
            if rival != winner:
                mass = mass * (outlasts[1:] if rival < winner else outlasts[:-1])
        masses.append(mass)
    alive = math.prod(s for s, _ in curves)
    if "max" in law:
        alive = [sum(masses)[age:].sum() for age in range(last + 1)]
    targets = [str(part["to"]) if "to" in part else None for part in parts]
    return {
        age: (
            alive[age + 1] / alive[age],
            [(to, mass[age] / alive[age]) for to, mass in zip(targets, masses, strict=True)],
        )
        for age in range(last)
        if alive[age] > 0
    }


# The model


class Model:
    def __init__(self, document, settings):
        self.file = json.loads(json.dumps(document))  # a copy with no aliases, and text for keys
        self.components = self.file["components"]
        self.nodes = {
            name: (section, node)
            for section in ("diagnostics", "variables", "actions")
            for name, node in self.file.get(section, {}).items()
        }
        parameters = dict(self.file.get("parameters", {}))
        for name, value in settings.items():
            if name in parameters:
                parameters[name] = value
            else:
                self.set_path(name, value)
        subjects = self.components | {name: node for name, (_, node) in self.nodes.items()}
        states = {n: list(map(str, s["states"])) for n, s in subjects.items() if "states" in s}
        self.scope = Scope(parameters, states, self.file.get("utilities", {}))
        self.ages = {n: int(self.scope.number(c.get("age", 0))) for n, c in self.components.items()}
        self.laws = {
            (name, state): sojourn_moves(law, self.scope, self.ages[name] + self.file["horizon"])
            for name, component in self.components.items()
            for state, law in component.get("sojourn", {}).items()
        }
        self.step = cache(self.step)
        self.move = cache(self.move)

    def set_path(self, path, value):
        component, state, *keys = path.split(".")
        holder = self.components[component]["sojourn"][state]
        for key in keys[:-1]:
            holder = holder["parts"][int(key) - 1] if key.isdigit() else holder[key]
        holder[int(keys[-1]) - 1 if keys[-1].isdigit() else keys[-1]] = value

    def start(self):
        joint = {(): 1.0}
        for name, component in self.components.items():
            joint = {
                (*others, (state, self.ages[name] if (name, state) in self.laws else 0)): p * q
                for others, p in joint.items()
                for state, q in self.scope.chances(component["initial"])
            }
        return joint

    def is_due(self, schedule, step):
        if "at" in schedule:
            return step in map(self.scope.number, schedule["at"])
        every = self.scope.number(schedule["every"])
        first = self.scope.number(schedule.get("first", every))
        return every > 0 and step >= first and (step - first) % every == 0

    def worlds(self, scope, waiting):
        """Every way that the waiting diagnostics, variables and actions can turn out."""
        if not waiting:
            return [(scope, 1.0)]
        for name in waiting:
            try:
                outcomes = self.outcomes(*self.nodes[name], scope)
            except Unknown:
                continue
            others = [other for other in waiting if other != name]
            return [
                (world, p * q)
                for value, p in outcomes
                for world, q in self.worlds(scope.given({name: value}), others)
            ]
        raise ValueError(f"a cycle or an unknown name in {waiting}")

    @staticmethod
    def outcomes(section, node, scope):
        if section == "variables":
            return scope.chances(node["value"])
        holds = bool(scope.number(node.get("when", 1)))
        if section == "actions":
            return [(holds, 1.0)]
        return scope.chances(node["reads"][scope[node["observes"]]] if holds else "none")

    def orders(self, name, world):
        """What the step means for a component: its effect, and each state's next."""
        actions = self.file.get("actions", {}).items()
        effects = [
            action["effects"][name]
            for taken, action in actions
            if world[taken] and name in action.get("effects", {})
        ]
        nexts = self.components[name].get("next", {})
        return (
            world.chances(effects[0] if effects else "keep"),
            tuple((state, world.chances(draw)) for state, draw in nexts.items()),
        )

    def step(self, states, due):
        """The metrics' expectations in a joint state, and the chance of each set of orders."""
        known = self.scope.given(dict(zip(self.components, states, strict=True)) | dict(due))
        expressions = [self.metric(name)[1] for name in self.file["metrics"]]
        expectations, orders = np.zeros(len(expressions)), defaultdict(float)
        for world, p in self.worlds(known, list(self.nodes)):
            expectations += p * np.array([world.number(e) for e in expressions])
            orders[tuple(self.orders(name, world) for name in self.components)] += p
        return expectations, orders

    def move(self, name, state, age, effect, nexts):
        after = defaultdict(float)
        for drawn, p in effect:
            if drawn != "keep":
                after[drawn, 0] += p
                continue
            law = self.laws.get((name, state))
            goes_on, endings = law[age] if law else (0, [(None, 1)])
            after[state, age + 1] += p * goes_on
            for to, q in endings:
                for entered, r in [(to, 1)] if to else dict(nexts).get(state, [(state, 1)]):
                    after[entered, 0] += p * q * r
        return [(clock, float(p)) for clock, p in after.items() if p > 0]

    def advance(self, joint, step):
        due = tuple((n, self.is_due(s, step)) for n, s in self.file.get("schedules", {}).items())
        by_states = defaultdict(dict)
        for clocks, p in joint.items():
            by_states[tuple(state for state, _ in clocks)][clocks] = p
        total, by_orders = 0, defaultdict(dict)
        for states, group in by_states.items():
            expectations, chances = self.step(states, due)
            total = total + sum(group.values()) * expectations
            for orders, q in chances.items():
                by_orders[orders].update({clocks: p * q for clocks, p in group.items()})
        after = defaultdict(float)
        for orders, group in by_orders.items():
            for clocks, p in self.moved(group, orders).items():
                after[clocks] += p
        return after, total

    def moved(self, joint, orders):
        for index, name in enumerate(self.components):
            own = {clocks[index] for clocks in joint}
            moves = {clock: self.move(name, *clock, *orders[index]) for clock in own}
            before, joint = joint, defaultdict(float)
            for clocks, p in before.items():
                for clock, q in moves[clocks[index]]:
                    joint[(*clocks[:index], clock, *clocks[index + 1 :])] += p * q
        return joint

    def metric(self, name):
        return next(item for item in self.file["metrics"][name].items() if item[0] != "discount")

    def combined(self, name, values):
        kind, _ = self.metric(name)
        rate = self.scope.number(self.file["metrics"][name].get("discount", 0))
        values = values / (1 + rate) ** np.arange(len(values))
        ways = {"mean": np.mean, "sum": np.sum, "max": np.max, "min": np.min}
        return float(values[-1] if kind == "final" else ways[kind](values))

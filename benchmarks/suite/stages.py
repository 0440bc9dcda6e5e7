"""What each stage of the algebra buys."""

from benchmarks.suite.contestants import GRIDS
from benchmarks.suite.page import duration, table
from benchmarks.suite.variants import compare
from symbolic_vml.compiler.options import Options

STAGES = {
    "Expanded polynomials": Options(expand=True, factorise="none", share=False),
    "`sympy.horner`": Options(expand=True, factorise="sympy", share=False),
    "Greedy Horner": Options(expand=True, share=False),
    "Greedy Horner, shared subexpressions": Options(expand=True),
    "The same, bucket by bucket (the default)": Options(),
}
POLICIES = {"door": 10_000, "rail": 128}


def measure():
    heads, rows = ["Stage"], [[stage] for stage in STAGES]
    for example, count in POLICIES.items():
        heads += [f"{example}: operations", f"{example}: per policy"]
        results = compare(example, GRIDS[example], count, [*STAGES.values()])
        for row, (operations, seconds) in zip(rows, results, strict=True):
            row += [operations, duration(seconds)]
    return [table(heads, rows)]

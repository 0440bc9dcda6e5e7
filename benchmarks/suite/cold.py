"""Compile time and peak memory of large models."""

from benchmarks.suite.fresh import cold_and_warm, cold_start
from benchmarks.suite.page import duration, figure, size, table
from symbolic_vml.compiler.assemble import assemble
from symbolic_vml.compiler.options import Options
from symbolic_vml.compiler.outline import outline
from symbolic_vml.model.loader import read_model
from tests.compiler.large_models import k_out_of_n, line, vote

MODELS = {
    "door": "door",
    "line: 8 coupled machines": "line",
    "10 coupled machines, no schedule": line(10),
    "12 diagnostics and a vote": vote(12, 7),
    "A sojourn `max` of 10": k_out_of_n([4], 1, 20_000, 10),
    "A sojourn `max` of 10,000": k_out_of_n([4000], 1, 20_000, 10_000),
}
THIRTY_PARTS = k_out_of_n(range(20, 50), 27)


def measure():
    cold, warm = cold_and_warm(THIRTY_PARTS)
    rows = [compiling(name, source, cold_start(source)) for name, source in MODELS.items()]
    rows.append(compiling("30 independent Weibull parts", THIRTY_PARTS, cold))
    heads = ["Model", "Operations", "Compiling", "Over the door's", "Own share", "Over the door's"]
    return [table([*heads, "One policy"], rows), memory(cold, warm)]


def compiling(name, source, start):
    door = cold_start("door")
    return [
        name,
        f"{assemble(outline(read_model(source))[0], Options()).operations().per_step:,}",
        duration(start.compiling),
        figure(start.compiling / door.compiling),
        duration(start.own_compiling),
        figure(start.own_compiling / door.own_compiling),
        duration(start.seconds["second"]),
    ]


def memory(cold, warm):
    shares = {
        "Importing the package, NumPy, SciPy and Numba": ["imports"],
        "Importing SymPy": ["sympy"],
        "Numba's compiler, which it imports on first use": ["numba"],
        "**Beyond the imports**": ["first", "second"],
    }
    rows = [
        [name, *(size(sum(start.memory[stage] for stage in stages)) for start in (cold, warm))]
        for name, stages in shares.items()
    ]
    return table(["Peak memory, 30 independent parts", "Empty cache", "Kernel cached"], rows)

"""A model's first evaluation in a new process."""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path


@dataclass(frozen=True)
class Start:
    """What each of the probe's stages added."""

    seconds: dict
    memory: dict

    @property
    def own_compiling(self):
        """Reading, generating and compiling this model, without what every model pays."""
        return self.seconds["first"] - self.seconds["second"]

    @property
    def compiling(self):
        return self.seconds["sympy"] + self.seconds["numba"] + self.own_compiling


def start(source, folder):
    output = subprocess.run(
        [sys.executable, "-m", "benchmarks.suite.probe"],
        input=json.dumps({"source": source, "cold": not any(Path(folder).iterdir())}),
        env={**os.environ, "VML_CACHE_DIR": folder},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    ).stdout
    seconds, memory = {}, {}
    for (_, before), (stage, after) in pairwise(json.loads(output).items()):
        seconds[stage], memory[stage] = after[0] - before[0], after[1] - before[1]
    return Start(seconds, memory)


def cold_and_warm(source):
    with tempfile.TemporaryDirectory() as folder:
        return start(source, folder), start(source, folder)


def cold_start(source):
    """Measured once in a run, so that all tables show the same figure."""
    return _cold_start(json.dumps(source))


@cache
def _cold_start(text):
    with tempfile.TemporaryDirectory() as folder:
        return start(json.loads(text), folder)

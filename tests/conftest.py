import json
import os
import signal
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from symbolic_vml.cli.app import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and the tests that send one would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Kernels are shared by all tests and kept between runs, apart from the user's own.
os.environ.setdefault("VML_CACHE_DIR", str(Path(__file__).parents[1] / ".kernel_cache"))


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def run(capsys):
    """Run a `vml` command in this process."""

    def run(*words):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def reference_data():
    """The folder of published data sets, which the project may not carry."""
    folder = os.environ.get("VML_REFERENCE_DATA")
    if not folder:
        pytest.skip("VML_REFERENCE_DATA is not set")
    return Path(folder)

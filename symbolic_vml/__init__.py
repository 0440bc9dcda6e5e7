"""Exact evaluation and optimisation of maintenance policies.

The names in `__all__` are the public interface. Each loads its module on first use, so that a
command pays only for the libraries it needs.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "errors": ["VmlError", "ModelError", "RecordsError", "LimitError"],
    "policy.model": ["Model", "load"],
    "model.catalogue": ["examples"],
    "model.schema": ["schema"],
    "policy.kernels": ["compile", "explain"],
    "analysis.reliability": ["reliability"],
    "analysis.simulation": ["simulate"],
    "reporting.plot": ["plot"],
    "reporting.report": ["report"],
    "reporting.export": ["export"],
    "learning.fit": ["fit"],
    "monitoring.detect": ["detect"],
    "monitoring.adapt": ["adapt"],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__

"""A small model to vary, and ways to load it."""

from copy import deepcopy

import pytest

from symbolic_vml.errors import VmlError
from symbolic_vml.model.loader import read_model

PUMP = {
    "format": 1,
    "horizon": 10,
    "parameters": {"period": 3, "p": 0.25, "q": 2},
    "schedules": {"visit": {"every": "period"}},
    "components": {
        "pump": {
            "states": ["good", "worn", "failed"],
            "initial": "good",
            "sojourn": {"good": {"law": "weibull", "shape": "q", "scale": 9}},
            "next": {"good": "worn", "worn": {"failed": "p", "worn": "rest"}},
        }
    },
    "diagnostics": {
        "check": {
            "when": "visit",
            "observes": "pump",
            "states": ["clear", "fault"],
            "reads": {"good": "clear", "worn": {"fault": 0.8, "clear": 0.2}, "failed": "fault"},
        }
    },
    "actions": {"repair": {"when": "check == fault", "effects": {"pump": "good"}}},
    "utilities": {"work": "100 * repair"},
    "metrics": {"cost": {"mean": "work"}},
    "optimise": {"minimise": "cost", "over": {"period": "1..5"}},
}
DROP = object()
LAW = "components/pump/sojourn/good"
NEXT = "components/pump/next"


def pump(changes=None):
    """The model, with the value at each `a/b/c` replaced."""
    model = deepcopy(PUMP)
    for path, value in (changes or {}).items():
        *parents, key = path.split("/")
        node = model
        for parent in parents:
            node = node.setdefault(parent, {})
        if value is DROP:
            del node[key]
        else:
            node[key] = value
    return model


def refusal(source, kind=VmlError):
    with pytest.raises(kind) as error:
        read_model(source)
    return str(error.value)

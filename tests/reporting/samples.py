"""A small model whose names would be markup, a formula or mathematics if they were not text."""

import copy

SCRIPT, FORMULA, MATH = "<script>alert(1)</script>", "=cmd()", "$x_$"
FAILED = f"'{MATH}' == '{FORMULA}'"

ODD = {
    "format": 1,
    "name": SCRIPT,
    "time_unit": "week",
    "horizon": 60,
    "parameters": {"$p_$": 30, "price": 900},
    "schedules": {"visit": {"every": "'$p_$'"}},
    "components": {
        MATH: {
            "states": [SCRIPT, FORMULA, MATH],
            "initial": SCRIPT,
            "sojourn": {SCRIPT: {"law": "weibull", "shape": 2.5, "scale": 25}},
            "next": {SCRIPT: FORMULA},
        }
    },
    "actions": {"renew": {"when": f"visit or {FAILED}", "effects": {MATH: SCRIPT}}},
    "metrics": {
        SCRIPT: {"mean": f"300 * renew + price * ({FAILED})"},
        FORMULA: {"sum": FAILED},
        "$y_$": {"max": FAILED},
    },
    "optimise": {
        "minimise": SCRIPT,
        "over": {"$p_$": "2..40"},
        "subject_to": [f"'{FORMULA}' <= 0.3"],
    },
}


def odd(**goal):
    """The model, with some keys of its `optimise` section changed."""
    document = copy.deepcopy(ODD)
    document["optimise"].update(goal)
    return document

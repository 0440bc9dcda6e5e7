"""One small structure, whose metrics have a closed form."""

import numpy as np

import symbolic_vml as vml

HORIZON = 60


def part(**optimise):
    """A Weibull part of some age that stays failed until its periodic renewal."""
    goal = {"minimise": "cost", "over": {"period": "1..40"}}
    if "maximise" in optimise:
        del goal["minimise"]
    return {
        "format": 1,
        "name": "part",
        "time_unit": "month",
        "horizon": HORIZON,
        "parameters": {"period": 12, "age": 0, "life": 30, "price": 100, "loss": 400},
        "schedules": {"visit": {"every": "period"}},
        "components": {
            "part": {
                "states": ["sound", "failed"],
                "initial": "sound",
                "age": "age",
                "sojourn": {"sound": {"law": "weibull", "shape": 2.5, "scale": "life"}},
                "next": {"sound": "failed"},
            }
        },
        "actions": {"renew": {"when": "visit", "effects": {"part": "sound"}}},
        "metrics": {
            "cost": {"mean": "price * renew + loss * (part == failed)"},
            "risk": {"mean": "part == failed"},
            "availability": {"mean": "part == sound"},
        },
        "optimise": goal | optimise,
    }


def load_part(settings=None, **optimise):
    return vml.load(part(**optimise), settings)


def part_metrics(period=12, age=0, life=30, price=100, loss=400, shape=2.5):
    before = np.arange(HORIZON)
    period = period or HORIZON + 1
    start = np.where(before < period, age, 0)
    risk = -np.expm1((start / life) ** shape - ((start + before % period) / life) ** shape).mean()
    cost = price * (HORIZON // period) / HORIZON + loss * risk
    return {"cost": cost, "risk": risk, "availability": 1 - risk}

"""The long run, sensitivities, draws and figures, as the three commands reach them."""

import json

import numpy as np
import pandas as pd
import pytest

import symbolic_vml as vml
from tests.policy.samples import load_part, part, part_metrics


def long_run_cost(period, life=30):
    return 100 / period - 400 * np.expm1(-((np.arange(period) / life) ** 2.5)).mean()


def test_all_three_commands_take_the_long_run(run, part_file):
    exact = [long_run_cost(period) for period in range(1, 41)]
    one = run("evaluate", part_file(), "--long-run", "--tolerance", 1e-9, "--json").json
    assert (one["metrics"]["cost"], one["tolerance"]) == (pytest.approx(exact[11], 1e-9), 1e-9)
    rows = run("sweep", part_file(), "--long-run", "--json").json["rows"]
    assert [row["cost"] for row in rows] == pytest.approx(exact, rel=1e-6)
    best = run("optimise", part_file(), "--long-run", "--json").json["best"]
    assert best == {"period": np.argmin(exact) + 1}
    assert "add --long-run" in run("evaluate", part_file(), "--tolerance", 1e-9).err


def test_a_fleet_takes_the_long_run():
    fleet = load_part().optimise_each(pd.DataFrame({"life": [20, 45]}), long_run=True)
    least = [min(long_run_cost(period, life) for period in range(1, 41)) for life in (20, 45)]
    assert fleet.table["cost"].tolist() == pytest.approx(least, rel=1e-6)


def test_a_metric_with_no_limit_is_named_and_is_no_constraint(run):
    answer = run("evaluate", "rail", "--long-run", "--json").json
    assert (answer["metrics"]["broken_days"], answer["feasible"]) == (None, None)
    assert "broken_days is a sum with no discount" in answer["notices"][0]
    for words in ["sweep", "rail"], ["optimise", "rail"]:
        outcome = run(*words, "--long-run")
        assert outcome.status == 2
        assert "cannot be in the constraint broken_days <= 0.5" in outcome.err


def test_without_wear_preventive_replacement_never_pays():
    document = part(over={"period": "10..60 by 10"})
    chance = {"law": "weibull", "shape": "shape", "scale": 30, "to": "failed"}
    parts = [chance, {"law": "fixed", "steps": "period", "to": "due"}]
    document["parameters"]["shape"] = 1
    document["components"]["part"] = {
        "states": ["sound", "due", "failed"],
        "initial": "sound",
        "sojourn": {"sound": {"law": "competing", "parts": parts}},
    }
    document["actions"]["renew"]["when"] = "part != sound"
    del document["schedules"]
    (useless,) = vml.load(document).optimise(long_run=True).notices
    assert "preventive replacement never pays in this range" in useless
    (narrow,) = (
        vml.load(document, {"shape": 4}).optimise({"period": "5..12"}, long_run=True).notices
    )
    assert "a wider range may hold a better policy" in narrow


def test_a_plain_table_warns_of_a_missed_tolerance():
    with pytest.warns(RuntimeWarning, match="tolerance of 1e-06 was not reached"):
        load_part().sweep({"period": [10, 10**9]}, long_run=True)


def test_sensitivities_join_the_evaluation(run, part_file):
    answer = run("evaluate", part_file(), "--set", "period=10", "--sensitivity", "--json").json
    assert answer["sensitivity"]["cost"]["price"] == pytest.approx(1 / 10)
    assert answer["sensitivity"]["cost"]["loss"] == pytest.approx(part_metrics(10)["risk"])
    assert "What moves cost" in run("evaluate", part_file(), "--sensitivity").out


def test_draws_join_the_evaluation_and_the_optimum(run, tmp_path):
    law = {"law": "weibull", "shape": 2.5, "scale": 30}
    errors = {"of": ["scale"], "matrix": [[0.09]]}
    fitted = {"format": 1, "fitted": "law", "law": law, "covariance": errors}
    (tmp_path / "law.yaml").write_text(json.dumps(fitted))
    document, file = part(), tmp_path / "part.yaml"
    document["components"]["part"]["sojourn"]["sound"] = {"from": "law.yaml"}
    file.write_text(json.dumps(document))
    spread = run("evaluate", file, "--draws", 2000, "--json").json["uncertainty"]
    ends = [part_metrics(life=30 + side * 1.96 * 0.3)["cost"] for side in (1, -1)]
    assert spread["intervals"]["cost"] == pytest.approx(ends, rel=3e-3)
    answer = run("optimise", file, "--draws", 100, "--json").json
    assert answer["uncertainty"]["best_on_average"]["parameters"] == answer["best"]
    with pytest.raises(vml.ModelError, match="nothing to draw"):
        load_part().optimise(draws=100)


@pytest.mark.parametrize(
    "words", ["evaluate", "evaluate --sensitivity", "sweep", "optimise", "optimise --pareto risk"]
)
def test_each_command_writes_a_figure_beside_its_table(run, part_file, tmp_path, words):
    figure, table = tmp_path / "out.svg", tmp_path / "out.csv"
    assert run(*words.split(), part_file(), "-o", figure, "-o", table).status == 0
    assert "cost" in figure.read_text(encoding="utf-8")
    assert "cost" in pd.read_csv(table)

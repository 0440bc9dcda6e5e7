import numpy as np
import pandas as pd
import pytest

import symbolic_vml as vml
from tests.policy.samples import load_part, part_metrics

ASSETS = """id,site,age,life,part.sound.shape
007,Évry,0,30,2.5
008,"Lyon, Est",ten,30,2.5
009,NA,12,45.5,3
010,Lille,3,-1,2
011,Nice,,30,2
012,Metz,50,10,2
"""


def exact_best(**asset):
    return min(range(1, 41), key=lambda period: part_metrics(period, **asset)["cost"])


def test_each_asset_gets_its_own_optimum():
    random = np.random.default_rng(0)
    assets = pd.DataFrame(
        {
            "age": random.integers(0, 30, 150),
            "life": random.uniform(15, 60, 150),
            "price": random.uniform(50, 400, 150),
        },
        index=range(1000, 1150),
    )
    fleet = load_part().optimise_each(assets)
    pd.testing.assert_frame_equal(fleet.table[list(assets)], assets)
    assert fleet.table["period"].tolist() == [exact_best(**a) for a in assets.to_dict("records")]
    single = load_part(assets.loc[1077].to_dict()).optimise()
    assert fleet.table.loc[1077, list(single.metrics)].to_dict() == pytest.approx(single.metrics)
    assert (fleet.proven_optimal, fleet.errors) == (True, {})


def test_in_a_large_batch_each_asset_keeps_its_own_conditions_and_faults():
    assets = pd.DataFrame({"age": np.arange(200) % 50, "life": 30.0})
    assets.loc[[17, 130], "life"] = -1
    model = load_part(subject_to=["period >= age"])
    fleet = model.optimise_each(assets)
    assert list(fleet.errors) == [18, 131]
    assert fleet.table["feasible"].equals((assets["age"] <= 40) & (assets["life"] > 0))
    for age, period in fleet.table.query("feasible")[["age", "period"]].to_numpy():
        allowed = range(max(age, 1), 41)
        assert period == min(allowed, key=lambda p, age=age: part_metrics(p, age)["cost"])


def test_bad_rows_are_reported_and_lose_no_other(run, part_file, tmp_path):
    (tmp_path / "assets.csv").write_text(ASSETS, encoding="utf-8")
    model, target = part_file(subject_to=["risk <= 0.02", "period >= 4"]), tmp_path / "plans.csv"
    outcome = run("optimise", model, "--for-each", tmp_path / "assets.csv", "-o", target, "--json")
    assert outcome.status == 2
    assert [error["row"] for error in outcome.json["errors"]] == [3, 5, 6]
    assert "assets.csv: row 3: age: 'ten' is not a number" in outcome.err
    assert "row 6: age: the cell is empty" in outcome.err
    plans, given = (
        pd.read_csv(path, dtype=str, keep_default_na=False)
        for path in (target, tmp_path / "assets.csv")
    )
    pd.testing.assert_frame_equal(plans[["id", "site", "age"]], given[["id", "site", "age"]])
    assert plans["feasible"].tolist() == ["True", "False", "True", "False", "False", "False"]
    assert plans["error"][5] == "no feasible policy; the nearest breaks risk <= 0.02"
    single = vml.load(model, {"age": 12, "life": 45.5, "part.sound.shape": 3}).optimise()
    assert plans["period"][2] == str(single.best["period"])


def test_a_french_spreadsheet_is_read(run, part_file, tmp_path):
    (tmp_path / "parc.csv").write_text("n°;Life\n01;22,5\n02;?\n03;40\n", encoding="cp1252")
    outcome = run("optimise", part_file(), "--for-each", tmp_path / "parc.csv", "--json")
    found = [(asset["n°"], asset["period"]) for asset in outcome.json["assets"]]
    assert found == [("01", exact_best(life=22.5)), ("02", None), ("03", exact_best(life=40))]
    assert "the column 'Life' sets life" in outcome.err


def test_an_asset_with_no_feasible_policy_is_an_honest_no(run, part_file, tmp_path):
    (tmp_path / "assets.csv").write_text("life\n30\n2\n")
    model = part_file(subject_to=["risk <= 0.02", "period >= 4"])
    outcome = run("optimise", model, "--for-each", tmp_path / "assets.csv")
    assert outcome.status == 1
    assert "1 optimised by enumeration, 1 with no feasible policy" in outcome.out


def test_columns_that_clash_or_nearly_match_are_told():
    assets = pd.DataFrame({"life": [30], "cost": ["high"], "prices": [1], "period": [7]})
    fleet = load_part().optimise_each(assets)
    assert fleet.table["cost"][0] == "high"
    assert fleet.table["best_cost"][0] == pytest.approx(part_metrics(7)["cost"])
    assert "did you mean 'price'" in " ".join(fleet.notices)
    assert "period is not optimised, as a column sets it" in fleet.notices


def test_a_fleet_can_be_searched():
    fleet = load_part().optimise_each(pd.DataFrame({"life": [20, 50]}), method="search")
    assert fleet.table["period"].tolist() == [exact_best(life=20), exact_best(life=50)]
    assert not fleet.proven_optimal


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        ("id,site\n1,a\n", [], "no column is named after a parameter"),
        ("period\n3\n", ["--over", "period=1..5"], "both a column and a range"),
        ("life\n30\n20\n", ["--over", "period=-1..5"], "period = -1"),
        ("life\n30\n", ["--pareto", "risk"], "no front"),
        ("life\n30\n", ["-o", "assets.csv"], "is an input"),
    ],
)
def test_bad_fleets_are_refused(run, part_file, tmp_path, monkeypatch, text, words, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "assets.csv").write_text(text)
    outcome = run("optimise", part_file(), "--for-each", "assets.csv", *words)
    assert outcome.status == 2
    assert message in outcome.err

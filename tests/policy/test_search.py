import pytest
from scipy.optimize import brentq

import symbolic_vml as vml
from tests.policy.samples import load_part, part_metrics


def test_search_finds_the_doors_optimum_without_trying_everything():
    door = vml.load("door")
    results = [door.optimise(method="search", seed=seed) for seed in range(20)]
    assert sum(r.best == {"partial_period": 3, "full_period": 12} for r in results) >= 19
    assert max(r.evaluated for r in results) < 5050 / 2
    assert not any(r.proven_optimal for r in results)


def test_a_seed_settles_the_search():
    model, over = load_part(), {"period": "1..40", "life": "10.0..50.0"}
    first, again, other = (model.optimise(over, seed=seed).to_dict() for seed in (1, 1, 2))
    assert first == again
    assert first["evaluated"] != other["evaluated"]


def test_whole_listed_and_continuous_parameters_under_a_limit():
    # The cheapest part that keeps the risk down: its life is where the limit binds.
    model = load_part(maximise="risk", subject_to=["risk <= 0.01", "period == 6", "age < 9"])
    result = model.optimise({"period": "1..40", "age": [20, 3, 8], "life": "10.0..80.0"})
    life = brentq(lambda x: part_metrics(6, result.best["age"], x)["risk"] - 0.01, 10, 80)
    assert (result.method, result.policies, result.best["period"]) == ("search", None, 6)
    assert result.best["life"] == pytest.approx(life, rel=1e-6)
    assert result.metrics["risk"] <= 0.01


def test_a_continuous_optimum_on_an_edge_is_reached_and_told():
    result = load_part().optimise({"life": "10.0..50.0"})
    assert result.best == {"life": 50}
    assert "upper edge" in result.notices[0]


def test_ranges_past_counting_are_searched():
    vast = "1..1000000000"
    result = load_part().optimise({"period": "1..40", "price": vast, "loss": vast})
    assert (result.method, result.policies) == ("search", 40 * 10**18)
    assert (result.best["price"], result.best["loss"]) == (1, 1)


def test_ten_billion_policies_are_searched_and_seeds_agree(run):
    first, second = (run("optimise", "turbine", "--seed", s, "--json").json for s in (0, 1))
    assert (first["method"], first["policies"], first["proven_optimal"]) == ("search", 1e10, False)
    assert first["metrics"]["cost"] == pytest.approx(second["metrics"]["cost"], rel=1e-3)
    near = {name: range(value - 2, min(value + 3, 101)) for name, value in first["best"].items()}
    assert vml.load("turbine").optimise(near).best == first["best"]


def test_a_searched_front_says_that_it_is_not_exact():
    result = load_part().optimise(method="search", pareto="risk")
    assert "Searched 40 policies" in str(result)
    assert "--method enumerate makes it exact" in result.notices[0]

"""The experts' prior and the posterior, against closed forms and a plain grid."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import symbolic_vml as vml
from symbolic_vml.learning.experts.prior import Judgement, Prior, calibrate

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

AGES = np.array([12.0, 40, 55, 71, 80, 93])


def recurrent(**options):
    return vml.fit("recurrent", pd.DataFrame({"time": AGES}), until=100, **options)


def test_the_priors_predictions_match_draws_from_the_papers_equations():
    generator, size = np.random.default_rng(0), 4
    shapes = generator.gamma(size, 2.5 / size, 400_000)
    rates = (15**shapes - 10**shapes) / (0.7 ** (-1 / size) - 1)
    alphas = generator.gamma(size, 1 / rates)
    belief = Prior(size, 2.5, age=10, within=5, chance=0.3).belief()
    assert belief.chance_of_failing(10, 5) == pytest.approx(0.3, rel=1e-12)
    drawn = -np.expm1(-alphas * (25**shapes - 10**shapes)).mean()
    assert belief.chance_of_failing(10, 15) == pytest.approx(drawn, abs=1e-3)


def test_calibration_recovers_the_prior_behind_three_quantiles():
    belief = Prior(3, 2.5, age=0, within=10, chance=0.3).belief()
    stated = {time: belief.chance_of_failing(0, time) for time in (10, 4, 25)}
    prior = calibrate(Judgement(stated, 0))
    assert (prior.size, prior.shape) == pytest.approx((3, 2.5), rel=1e-3)
    assert calibrate(Judgement(stated, 0, virtual_size=7)).size == 7


def test_jeffreys_posterior_of_one_unit_is_gamma():
    found = recurrent(expert={20: 0.7}).experts["jeffreys"]
    shape = stats.gamma(6, scale=1 / np.log(100 / AGES).sum())
    assert found["parameters"]["shape"] == pytest.approx(shape.median(), rel=1e-6)
    assert found["intervals"]["shape"] == pytest.approx(shape.interval(0.95), rel=1e-6)
    growth = 1 + found["residual_life"]["median"] / 100
    assert shape.expect(lambda beta: growth ** (-6 * beta)) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("lower", "upper", "tolerance"),
    [
        ([60, 90, 120], [60, 90, np.inf], 2e-3),
        ([40, 70, 120], [np.inf] * 3, 2e-3),
        ([20, 60, 120], [50, 130, np.inf], 1e-2),
    ],
)
def test_a_weibull_posterior_matches_a_plain_grid(lower, upper, tolerance):
    records = pd.DataFrame({"lower": lower, "upper": upper, "entry": [20, 0, 0]})
    found = vml.fit("lifetimes", records, expert={100: 0.4}, virtual_size=5, expert_shape=3)

    shapes, scales = np.geomspace(0.1, 20, 300), np.geomspace(20, 1e6, 1400)
    shape, scale = np.meshgrid(shapes, scales, indexing="ij")
    hazard = (100 / scale) ** shape
    density = stats.gamma.pdf(shape, 5, scale=3 / 5) * shape
    density *= stats.gamma.pdf(hazard, 5, scale=0.6 ** (-1 / 5) - 1) * hazard * shape
    life = stats.weibull_min(shape, 0, scale)
    for low, high, entry in records.itertuples(index=False):
        chance = life.pdf(low) if low == high else life.sf(low) - life.sf(high)
        density *= chance / life.sf(entry)
    for name, grid, axis in (("shape", shapes, 1), ("scale", scales, 0)):
        mass = density.sum(axis) / density.sum()
        expected = np.interp([0.5, 0.025, 0.975], mass.cumsum() - mass / 2, grid)
        assert [found.parameters[name], *found.intervals[name]] == pytest.approx(
            expected, rel=tolerance
        )


def test_with_many_failures_the_posterior_is_the_likelihoods():
    records = pd.DataFrame({"time": 100 * np.random.default_rng(0).weibull(2, 1000)})
    plain = vml.fit("lifetimes", records, law="weibull")
    found = vml.fit("lifetimes", records, expert={50: 0.2, 100: 0.65, 150: 0.9})
    assert found.parameters == pytest.approx(plain.parameters, rel=0.01)
    assert found.b10_interval == pytest.approx(plain.b10_interval, rel=0.01)
    assert found._estimate().covariance == pytest.approx(plain._estimate().covariance, rel=0.1)
    assert not found.experts["conflict"]


@pytest.mark.parametrize(
    ("options", "conflict"),
    [
        ({"expert": {10: 0.5}}, False),
        ({"expert": {200: 0.1}}, True),
        ({"expert": {0.1: 0.9}}, True),
        ({"expert": {10: 0.5}, "expert_shape": 12, "virtual_size": 10}, True),
    ],
)
def test_a_conflict_is_reported(options, conflict):
    found = recurrent(**options)
    assert found.experts["conflict"] == conflict
    assert any("conflict" in notice for notice in found.notices) == conflict


def test_no_failures_conflict_with_a_gloomy_expert():
    records = pd.DataFrame({"time": [100], "event": [0], "count": [50]})
    found = vml.fit("lifetimes", records, expert={100: 0.5})
    assert found.experts["jeffreys"] is None
    assert found.experts["conflict_p_value"] == pytest.approx(2 / 51)


def test_hours_to_years_only_rescales():
    hours = recurrent(expert={10: 0.5, 30: 0.85})
    records, expert = pd.DataFrame({"time": AGES / 8766}), {10 / 8766: 0.5, 30 / 8766: 0.85}
    years = vml.fit("recurrent", records, until=100 / 8766, expert=expert)
    assert years.intervals["shape"] == pytest.approx(hours.intervals["shape"], rel=1e-4)
    lives = {name: 8766 * life for name, life in years.residual_life.items()}
    assert lives == pytest.approx(hours.residual_life, rel=1e-4)


@pytest.mark.parametrize("expert", [{10: 1}, {0: 0.5}, {10: 0.5, 20: 0.4}, {"soon": 0.5}])
def test_impossible_quantiles_are_refused(expert):
    with pytest.raises(vml.RecordsError, match="expert"):
        recurrent(expert=expert)

"""Tables, piecewise hazards, mixtures and delayed ageing."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import symbolic_vml as vml
from symbolic_vml.learning.durations import Lifetimes
from symbolic_vml.learning.lifetimes import mixture, nonparametric
from symbolic_vml.learning.lifetimes.families import PLAIN
from symbolic_vml.learning.lifetimes.sample import Sample
from symbolic_vml.model.loader import read_model
from symbolic_vml.model.settings import default_values

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def fit(records, law, **options):
    return vml.fit("lifetimes", pd.DataFrame(records), law=law, **options)


def censored(lives, end):
    return pd.DataFrame({"time": np.minimum(lives, end), "event": lives <= end})


def test_a_table_of_complete_lives_is_their_histogram():
    found = fit({"time": [0.1, 0.3, 0.25, 0.4], "count": [2, 3, 1, 4]}, "table", step=0.1)
    chances = np.array([0.2, 0.4, 0.4])
    assert found.parameters["probabilities"] == pytest.approx([0.2, 0, 0.4, 0.4])
    multinomial = (np.diag(chances) - np.outer(chances, chances)) / 10
    assert found._estimate().covariance == pytest.approx(multinomial)


def test_a_table_of_censored_lives_is_kaplan_and_meiers():
    generator = np.random.default_rng(0)
    records = censored(generator.gamma(3, 2, 200), generator.uniform(0, 9, 200))
    found = fit(records, "table")
    peer = stats.ecdf(stats.CensoredData.right_censored(records["time"], ~records["event"])).sf
    survival = 1 - np.cumsum(found.parameters["probabilities"])
    assert survival == pytest.approx([*peer.evaluate(np.arange(1, 9)), 0])
    greenwood = (peer.confidence_interval().high.evaluate(5) - peer.evaluate(5)) / 1.959964
    early = sum(path < "probabilities.6" for path in found.intervals)
    assert found._estimate().covariance[:early, :early].sum() == pytest.approx(greenwood**2)
    assert any("outlast the records" in notice for notice in found.notices)


def test_a_table_counts_only_the_units_at_risk():
    found = fit({"time": [1, 2, 3, 3, 2], "entry": [0, 0, 1, 2, 2]}, "table")
    assert found.parameters["probabilities"] == pytest.approx([1 / 2, 1 / 3, 1 / 6])
    with pytest.raises(vml.RecordsError, match="at age 1 failed there"):
        fit({"time": [1, 5], "entry": [0, 3]}, "table")


def test_a_table_of_single_inspections_is_their_isotonic_regression():
    ages, failed = np.arange(1, 7), np.array([1, 4, 2, 6, 5, 9])
    records = {"lower": np.r_[0 * ages, ages], "upper": np.r_[ages, np.inf * ages]}
    found = fit({**records, "count": np.r_[failed, 10 - failed]}, "table")
    expected = optimize.isotonic_regression(failed / 10).x
    assert np.cumsum(found.parameters["probabilities"]) == pytest.approx([*expected, 1], abs=1e-4)
    assert found._estimate().covariance[0, 0] == pytest.approx(0.1 * 0.9 / 10, rel=1e-3)


def test_turnbulls_em_climbs_to_the_maximum_under_truncation():
    generator = np.random.default_rng(2)
    lives, entry = generator.integers(1, 7, 150), generator.integers(0, 3, 150)
    lives, entry = lives[lives > entry], entry[lives > entry]
    lower = np.maximum(lives - generator.integers(1, 4, len(lives)), entry)
    upper = np.minimum(lives + generator.integers(0, 2, len(lives)), 6)

    def loss(logs):
        survival = np.r_[np.cumsum(np.exp(logs))[::-1], 0]
        return -np.log((survival[lower] - survival[upper]) / survival[entry]).sum()

    sample = Sample.of(Lifetimes(1.0 * lower, 1.0 * upper, 1.0 * entry, np.ones(len(lives))))
    climb = nonparametric.estimate(nonparametric.Cells(sample)).fit
    assert climb.log_likelihood == pytest.approx(
        -optimize.minimize(loss, np.zeros(6)).fun, abs=1e-5
    )
    assert climb.converged and np.all(np.diff(climb.history) >= 0)


def test_piecewise_rates_are_failures_over_exposure():
    records = {"time": [2, 10, 25, 30, 40], "event": [1, 1, 1, 0, 1], "entry": [0, 0, 5, 0, 15]}
    found = fit(records, "piecewise", cuts=[10, 20])
    assert found.parameters == {"cuts": [10, 20], "rates": pytest.approx([2 / 27, 0, 2 / 35])}
    assert found.intervals["rates.2"] == pytest.approx((0, 1.959964**2 / 2 / 25), rel=1e-4)


def test_piecewise_rates_from_inspections():
    records = {"lower": [0, 1, 2, 4], "upper": [1, 2, 4, None], "count": [20, 0, 40, 40]}
    found = fit(records, "piecewise", cuts=[1, 2])
    assert found.parameters["rates"] == pytest.approx([-np.log(0.8), 0, np.log(2) / 2])
    with pytest.raises(vml.RecordsError, match="do not separate"):
        fit(records, "piecewise", cuts=[2.5, 3])


@cache
def two_kinds():
    generator = np.random.default_rng(0)
    first = generator.random(500) < 0.6
    lives = np.where(first, generator.normal(28, 4, 500), generator.normal(45, 4, 500))
    entry = generator.choice([0.0, 27.0], 500)
    return censored(lives, 50).assign(entry=entry)[lives > entry]


@cache
def mixed():
    return fit(two_kinds(), "mixture", of="normal")


def test_a_mixture_recovers_its_parts_and_maximises_the_likelihood():
    ages, failed, entry = two_kinds().to_numpy(float).T

    def loss(at):
        weights, parts = np.array([at[0], 1 - at[0]]), stats.norm(at[1::2, None], at[2::2, None])
        chances = weights @ np.where(failed, parts.pdf(ages), parts.sf(ages))
        return -np.log(chances / (weights @ parts.sf(entry))).sum()

    one, other = mixed().parameters["parts"]
    values = np.array([one["weight"], one["mean"], one["sd"], other["mean"], other["sd"]])
    assert values == pytest.approx([0.6, 28, 4, 45, 4], rel=0.15)
    assert -loss(values) == pytest.approx(mixed().log_likelihood)
    assert optimize.minimize(loss, values).fun > loss(values) - 1e-7


@pytest.mark.parametrize("part", ["normal", "weibull"])
def test_each_step_of_a_mixtures_em_climbs(part):
    sample, family = Sample.of(mixed()._lives), mixture.Mixture(PLAIN[part], 2)
    point = np.r_[1.0, family.part.near(0.5, 0.4), family.part.near(1.1, 0.3)]
    heights = []
    with np.errstate(all="ignore"):
        for _ in range(25):
            heights.append(sample.log_likelihood(family, point))
            point = mixture.em_step(family, sample, point)
    assert np.all(np.diff(heights) > 0)
    if part == "normal":
        reached = mixture.run_em(family, sample, point, 50).log_likelihood + sample.unit_term
        assert reached == pytest.approx(mixed().log_likelihood, abs=0.01)


def test_a_mixture_does_not_close_in_on_tied_failures():
    with pytest.raises(vml.RecordsError, match="no maximum"):
        fit({"time": [5, 8, 9, 10, 12], "count": [20, 2, 3, 3, 2]}, "mixture", of="normal")


@cache
def worn():
    generator = np.random.default_rng(0)
    lives = np.minimum(generator.exponential(300, 500), 100 + 80 * generator.weibull(2.5, 500))
    inspected = np.arange(500) % 5 == 0
    lower = np.where(inspected, lives // 30 * 30, lives)
    return pd.DataFrame({"lower": lower, "upper": lower + 30 * inspected})


@cache
def delayed():
    return fit(worn(), "delayed_weibull")


def test_delayed_ageing_recovers_its_values():
    for name, value in {"mean": 300, "onset": 100, "shape": 2.5, "scale": 80}.items():
        low, high = delayed().intervals[name]
        assert 0.5 * value < low < value < high < 1.6 * value


@pytest.mark.parametrize("seed", [0, 1, 4])
def test_merging_a_large_sample_leaves_the_onsets_interval_alone(monkeypatch, seed):
    generator = np.random.default_rng(seed)
    lives = np.minimum(generator.exponential(300, 8000), 100 + 80 * generator.weibull(1.5, 8000))
    merged = fit({"time": lives}, "delayed_weibull")
    monkeypatch.setattr(Sample, "coarse", lambda sample: sample)
    whole = fit({"time": lives}, "delayed_weibull")
    assert merged.intervals["onset"] == pytest.approx(whole.intervals["onset"], abs=0.05)
    assert merged.log_likelihood == pytest.approx(whole.log_likelihood, abs=0.05)


def test_pure_wear_puts_no_ceiling_on_the_time_between_accidents():
    lives = np.r_[stats.weibull_min.ppf(np.arange(1, 60) / 60, 3), 0.05]
    assert fit({"time": lives}, "delayed_weibull").intervals["mean"][1] == np.inf


def test_a_table_of_one_step_claims_no_certainty():
    found = fit({"time": [2, 2, 2]}, "table")
    assert (found.parameters["probabilities"], found.intervals) == ([0, 1], {})


def test_each_failures_chance_of_being_due_to_age():
    mean, onset, shape, scale = delayed().parameters.values()
    accident, wear = stats.expon(0, mean), stats.weibull_min(shape, onset, scale)

    def by_wear(age):
        return wear.pdf(age) * accident.sf(age)

    failures = delayed().due_to_age
    for _, lower, upper, _, chance in failures.head(26).itertuples(index=False):
        if lower == upper:
            expected = by_wear(lower) / (by_wear(lower) + accident.pdf(lower) * wear.sf(lower))
        else:
            whole = -np.diff(wear.sf([lower, upper]) * accident.sf([lower, upper]))[0]
            expected = integrate.quad(by_wear, lower, upper, points=[onset])[0] / whole
        assert chance == pytest.approx(expected, abs=1e-6)
    assert delayed().to_dict()["due_to_age"][0]["row"] == 1


def test_delayed_ageing_needs_failures_after_the_onset():
    with pytest.raises(vml.RecordsError, match="more than 5 failures"):
        fit({"time": [1, 2, 3, 9]}, "delayed_weibull")
    with pytest.raises(vml.RecordsError, match="both phases"):
        fit({"time": stats.weibull_min.ppf(np.arange(1, 20) / 20, 0.5)}, "delayed_weibull")


@pytest.mark.parametrize(
    ("records", "original", "options"),
    [
        (two_kinds, mixed, {"law": "mixture", "of": "normal"}),
        (worn, delayed, {"law": "delayed_weibull"}),
        (worn, lambda: fit(worn(), "piecewise"), {"law": "piecewise"}),
        (worn, lambda: fit(worn(), "table", step=30), {"law": "table", "step": 30 / 8766}),
    ],
)
def test_years_only_rescale_and_a_model_reads_the_file(records, original, options, tmp_path):
    years = records().apply(lambda column: column if column.name == "event" else column / 8766)
    found = fit(years, **options)
    assert found.b10 * 8766 == pytest.approx(original().b10, rel=1e-4)
    assert np.multiply(found.b10_interval, 8766) == pytest.approx(original().b10_interval, rel=1e-3)

    found.save(tmp_path / "law.yaml")
    part = {"states": ["ok", "failed"], "initial": "ok", "next": {"ok": "failed"}}
    part["sojourn"] = {"ok": {"from": str(tmp_path / "law.yaml")}}
    metrics = {"risk": {"final": "part == failed"}}
    model = {"format": 1, "horizon": 5, "components": {"part": part}, "metrics": metrics}
    values = default_values(read_model(model))
    for path, value in found._laws[0].values.items():
        assert values[f"part.ok.{path}"] == pytest.approx(value)


@pytest.mark.parametrize(("step", "notices"), [(24, 0), (12, 1)])
def test_a_table_in_steps_of_24_hours_suits_a_model_in_days(step, notices, tmp_path):
    fit(worn(), "table", step=step, time_unit="hour").save(tmp_path / "law.yaml")
    part = {"states": ["ok", "failed"], "initial": "ok", "next": {"ok": "failed"}}
    part["sojourn"] = {"ok": {"from": str(tmp_path / "law.yaml")}}
    model = {"format": 1, "time_unit": "day", "horizon": 5, "components": {"part": part}}
    model["metrics"] = {"risk": {"final": "part == failed"}}
    assert len(read_model(model).notices) == notices

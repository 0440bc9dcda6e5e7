import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from ruamel.yaml import YAML
from scipy import optimize, stats

import symbolic_vml as vml
from symbolic_vml.learning.likelihood import observed_information
from tests.learning.precautionary_records import simulate


def fit(records, **options):
    return vml.fit("precautionary", records, **options)


def counted(*rows):
    return pd.DataFrame(rows, columns=["time", "scrapped", "early", "count"])


def log_likelihood(records, mean, rate):
    kept = stats.expon.sf(records["time"], scale=mean) * (1 - rate * records["early"])
    return np.log(np.where(records["scrapped"], 1 - kept, kept)).sum()


def highest(function, low, high):
    options = {"xatol": 1e-10}
    return optimize.minimize_scalar(lambda x: -function(x), bounds=(low, high), options=options)


def test_one_age_has_a_closed_form():
    result = fit(counted((10, 1, 1, 60), (10, 0, 1, 40), (10, 1, 0, 20), (10, 0, 0, 80)))
    assert result.parameters["mean"] == approx(-10 / math.log(0.8))
    assert result.precaution_rate == approx(1 - 0.4 / 0.8)
    assert result.precautionary_share == approx(0.8 * 0.5 / 0.6)
    assert result.celeux == approx(
        {
            "eta_m": -10 / math.log(120 / 200),
            "eta_EM": -10 / math.log(120 / 140),
            "eta_M": -10 / math.log(180 / 200),
            "precautionary_share": 120 / 140,
        }
    )


def test_eta_em_is_where_the_papers_own_iteration_ends():
    records = simulate(20_000, 0.6, 70, seed=1)
    time, scrapped, early = (records[column].to_numpy() for column in records)
    mean = time.sum() / scrapped.sum()
    for _ in range(60):
        worn = scrapped * (1 - early * np.exp(-time / mean))
        mean = highest(
            lambda m, worn=worn: worn @ np.log(-np.expm1(-time / m)) - (1 - worn) @ time / m,
            1e3,
            1e6,
        ).x
    paper = fit(records).celeux
    assert paper["eta_EM"] == approx(mean, rel=1e-6)
    assert paper["precautionary_share"] == approx(np.exp(-time / mean)[scrapped & early].mean())


def test_large_samples_are_free_of_the_bias_of_the_papers_estimates():
    result = fit(simulate(20_000, 0.5, 100_000, seed=2))
    assert result.parameters["mean"] == approx(20_000, rel=0.02)
    assert result.precaution_rate == approx(0.5, abs=0.015)
    assert result.celeux["eta_m"] < 15_000
    assert 25_000 < result.celeux["eta_EM"] < result.celeux["eta_M"]
    assert len(result.notices) == 1


def test_the_uncertainty_is_that_of_the_plain_likelihood():
    records = simulate(20_000, 0.5, 300, seed=3)
    result = fit(records, confidence=0.9)
    mean, rate = result.parameters["mean"], result.precaution_rate
    assert result.log_likelihood == approx(log_likelihood(records, mean, rate))
    floor = result.log_likelihood - stats.chi2.ppf(0.9, 1) / 2
    for end in result.intervals["mean"]:
        assert -highest(lambda r, m=end: log_likelihood(records, m, r), 0, 1).fun == approx(floor)
    for end in result.intervals["precaution_rate"]:
        top = highest(lambda m, r=end: log_likelihood(records, m, r), 1e3, 1e6)
        assert -top.fun == approx(floor)
    information = observed_information(
        lambda x: log_likelihood(records, mean * x[0], x[1]), np.array([1, rate])
    )
    assert result.standard_error == approx(mean * np.linalg.inv(information)[0, 0] ** 0.5, rel=1e-5)


def test_when_every_early_part_was_scrapped_only_the_later_ones_count():
    result = fit(counted((10, 1, 1, 30), (10, 1, 0, 8), (10, 0, 0, 32)))
    assert result.parameters["mean"] == approx(-10 / math.log(0.8))
    assert result.precaution_rate == result.intervals["precaution_rate"][1] == 1
    assert 0.85 < result.intervals["precaution_rate"][0] < 0.95


def test_fewer_early_scraps_than_later_ones_mean_no_caution():
    result = fit(counted((10, 1, 1, 10), (10, 0, 1, 90), (10, 1, 0, 30), (10, 0, 0, 70)))
    assert result.precaution_rate == result.intervals["precaution_rate"][0] == 0
    assert result.parameters["mean"] == approx(-10 / math.log(0.8))


def test_hours_to_years_only_rescales():
    records = simulate(20_000, 0.5, 200, seed=4)
    hours, years = fit(records), fit(records.assign(time=records["time"] / 8766))
    assert np.multiply(years.intervals["mean"], 8766) == approx(hours.intervals["mean"])
    assert years.parameters["mean"] * 8766 == approx(hours.parameters["mean"])
    assert years.precaution_rate == approx(hours.precaution_rate)
    assert years.log_likelihood == approx(hours.log_likelihood)


def test_parts_that_age_get_a_warning():
    assert "against a Weibull" in fit(simulate(12_000, 0.4, 500, seed=5, shape=3)).notices[-1]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(5, 0, 1, 9), (5, 0, 0, 9)], "no part was scrapped"),
        ([(5, 1, 1, 9), (5, 1, 0, 9)], "every part was scrapped"),
        ([(5, 1, 0, 9), (5, 0, 0, 9)], "no inspection is early"),
        ([(5, 1, 1, 9), (5, 0, 1, 9)], "caution cannot be told from wear"),
        ([(5, 1, 1, 9), (5, 0, 1, 9), (5, 0, 0, 9)], "caution alone explains"),
        ([(5, 1, 1, 9), (0, 0, 0, 9)], "row 2.*time.*not above 0"),
        ([(5, 1, 1, 0), (5, 0, 0, 0)], "no part was scrapped"),
    ],
)
def test_records_that_give_no_mean_life_are_refused(rows, message):
    with pytest.raises(vml.RecordsError, match=message):
        fit(counted(*rows))


ROW = st.tuples(
    st.sampled_from([1e-3, 1, 2, 7, 1e4]),
    st.booleans(),
    st.booleans(),
    st.sampled_from([1, 3, 900]),
)


@settings(max_examples=80)
@given(st.lists(ROW, min_size=2, max_size=7))
@pytest.mark.filterwarnings("error")
def test_any_records_get_a_message_or_a_finite_fit(rows):
    try:
        result = fit(counted(*rows))
    except vml.RecordsError:
        return
    low, high = result.intervals["mean"]
    assert 0 < low < result.parameters["mean"] < high
    low, high = result.intervals["precaution_rate"]
    assert 0 <= low <= result.precaution_rate <= high <= 1
    assert result.standard_error > 0
    assert "nan" not in str(result)


def test_the_command_writes_a_law_a_table_and_a_figure(run, tmp_path):
    records = simulate(20_000, 0.5, 200, seed=6)
    records.rename(columns={"time": "hours"}).to_csv(tmp_path / "checks.csv", index=False)
    outputs = [word for name in ("a.yaml", "a.csv", "a.png") for word in ("-o", tmp_path / name)]
    done = run("fit", "precautionary", tmp_path / "checks.csv", "--time=hours", "--json", *outputs)
    expected = fit(records)
    assert done.json["parameters"] == approx(expected.parameters)
    assert done.json["precaution_rate"] == approx(expected.precaution_rate)
    saved = YAML(typ="safe").load(tmp_path / "a.yaml")
    assert saved["law"] == {"law": "exponential", **done.json["parameters"]}
    assert saved["covariance"] == {"of": ["mean"], "matrix": [[approx(expected.standard_error**2)]]}
    sound = pd.read_csv(tmp_path / "a.csv").query("scrapped and early")["sound"]
    assert sound.mean() == approx(expected.precautionary_share)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_unit_in_the_header_is_the_fits_unit():
    records = simulate(20_000, 0.5, 70, seed=7).rename(columns={"time": "Time (h)"})
    assert "mean life (hour)" in str(fit(records))

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import symbolic_vml as vml
from symbolic_vml.learning import likelihood
from symbolic_vml.learning.recurrent.descent import descend, group_of, homogeneity
from symbolic_vml.learning.recurrent.histories import Histories

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

AGES = np.array([12.0, 40, 55, 71, 80, 93])


def fit(records, **options):
    return vml.fit("recurrent", pd.DataFrame(records), **options)


def fleet(shape, scale, units=30, seed=0, first=0):
    generator = np.random.default_rng(seed)
    entry = generator.choice([0.0, 80.0], units)
    end = entry + generator.uniform(100, 200, units)
    before, after = (entry / scale) ** shape, (end / scale) ** shape
    unit = np.repeat(np.arange(units), generator.poisson(after - before))
    ages = scale * generator.uniform(before[unit], after[unit]) ** (1 / shape)
    unit, event = np.r_[unit, np.arange(units)], np.r_[np.ones(len(ages)), np.zeros(units)]
    columns = {"unit": unit + first, "time": np.r_[ages, end], "event": event, "entry": entry[unit]}
    return pd.DataFrame(columns)


@pytest.mark.parametrize("until", [100, None])
def test_one_unit_has_crows_closed_form(until):
    found, end = fit({"time": AGES}, until=until), until or AGES[-1]
    shape = 6 / np.log(end / AGES).sum()
    assert found.parameters == pytest.approx({"shape": shape, "scale": end / 6 ** (1 / shape)})
    assert found.ageing["statistic"] == pytest.approx(12 * (np.log(shape) - 1 + 1 / shape))
    assert any("last failure" in notice for notice in found.notices) == (until is None)
    life = stats.weibull_min(shape, 0, found.parameters["scale"])
    assert life.sf(end + found.residual_life["b10"]) / life.sf(end) == pytest.approx(0.9)


def test_windows_recover_the_process_and_the_bands_are_the_delta_methods():
    records = fleet(1.8, 70)
    found, failed = fit(records), records["event"] == 1
    assert found.parameters == pytest.approx({"shape": 1.8, "scale": 70}, rel=0.15)
    assert found.ageing["verdict"] == "ageing"

    def log_intensity(logs, age):
        return logs[0] - np.log(age) + np.exp(logs[0]) * (np.log(age) - logs[1])

    def height(logs):
        edges = (records.loc[~failed, ["time", "entry"]] / np.exp(logs[1])) ** np.exp(logs[0])
        return log_intensity(logs, records["time"][failed]).sum() - edges.sum() @ [1, -1]

    values = np.array(list(found.parameters.values()))
    assert likelihood.maximise(height, [0, 4]).point == pytest.approx(np.log(values), abs=1e-5)
    assert found.log_likelihood == pytest.approx(height(np.log(values)))
    covariance = np.linalg.inv(likelihood.observed_information(height, np.log(values)))
    assert found._estimate().covariance == pytest.approx(
        covariance * np.outer(values, values), rel=1e-4
    )
    row = found.intensity.iloc[10]
    variance = likelihood.delta_method(
        lambda at: log_intensity(at, row["age"]), np.log(values), covariance
    )
    reach = np.log(row["intensity_high"] / row["intensity"])
    assert reach == pytest.approx(1.959964 * variance.item() ** 0.5, rel=1e-4)


def test_hours_to_years_only_rescales():
    hours = fleet(0.7, 20)
    one, other = fit(hours), fit(hours / [1, 8766, 1, 8766])
    assert other.intervals["shape"] == pytest.approx(one.intervals["shape"])
    assert np.multiply(other.intervals["scale"], 8766) == pytest.approx(one.intervals["scale"])
    assert other.ageing["p_value"] == pytest.approx(one.ageing["p_value"])


def test_every_layout_of_the_same_history_agrees():
    events = [1, 1, 1, 0]
    plain = fit({"time": [20, 50, 50, 90], "event": events, "entry": 10}).parameters
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta([20, 50, 50, 10], "D")
    layouts = [
        ({"time": [90, 50, 20, 50], "event": events[::-1], "entry": [10, None, None, None]}, {}),
        ({"time": [20, 50, 50, 90], "event": events, "entry": [10, None, None, None]}, {}),
        ({"time": [20, 50, 90], "event": [1, 1, 0], "entry": [10, 20, 50], "count": [1, 2, 1]}, {}),
        ({"time": days[:3], "start": "2020-01-01", "entry": days[3]}, {"until": "2020-03-31"}),
    ]
    for records, options in layouts:
        assert fit(records, **options).parameters == pytest.approx(plain)


def test_a_gap_in_observation_is_not_counted():
    records = {"time": [5, 10, 35, 40], "event": [1, 0, 1, 0], "entry": [0, 0, 30, 30]}
    assert fit(records).parameters == pytest.approx(
        fit({**records, "unit": list("aabb")}).parameters
    )


def test_namesakes_at_two_sites_are_two_units():
    records = {"time": [5, 10, 8, 20], "event": [1, 0, 1, 0], "unit": 1, "site": list("aabb")}
    assert fit(records, by="site").units == 2


def test_the_descent_fits_each_group_and_finds_the_level_that_differs():
    kinds = [
        ("pump", "north", 1.0),
        ("pump", "south", 1.0),
        ("fan", "north", 2.5),
        ("fan", "south", 2.5),
    ]
    parts = [
        fleet(shape, 70, 8, seed=k, first=8 * k).assign(family=family, site=site)
        for k, (family, site, shape) in enumerate(kinds)
    ]
    found = fit(pd.concat(parts), by=["family", "site", "unit"])
    groups = {tuple(group["where"].values()): group for group in found.groups}
    assert len(groups) == 2 + 4 + 32
    assert groups["fan", "south"]["parameters"] == pytest.approx(fit(parts[3]).parameters)
    assert [test["p_value"] < 0.01 for test in found.homogeneity] == [True, False, False]
    assert "By family, the groups differ" in str(found)


def test_like_machines_with_few_failures_each_are_seldom_told_apart():
    generator, alarms = np.random.default_rng(0), 0
    for _ in range(100):
        unit = np.r_[np.repeat(np.arange(25), generator.poisson(1.5, 25)), np.arange(25)]
        last = np.arange(len(unit)) >= len(unit) - 25
        ages = np.where(last, 1, generator.random(len(unit)) ** 0.5)
        seen = Histories(unit, ages, 1.0 - last, 0 * ages, np.where(last, 1, np.nan))
        groups = descend(seen, {"unit": (unit, [str(k) for k in range(25)])})
        alarms += homogeneity(group_of({}, seen), groups, ["unit"])[0]["p_value"] < 0.05
    assert 1 <= alarms <= 10


@pytest.mark.parametrize(
    ("records", "options", "message"),
    [
        ({"time": [5], "event": [0]}, {}, "no failures"),
        ({"time": [5]}, {}, "crowd at the end"),
        ({"time": [5, 5, 5], "unit": list("abc")}, {}, "crowd at the end"),
        ({"time": [11, 12, 900], "event": [1, 1, 0], "entry": 10}, {}, "crowd at the start"),
        ({"time": [0, 5]}, {}, "row 1.*age 0"),
        ({"time": [3, -5]}, {}, "row 2.*negative"),
        ({"time": [3, 5], "entry": 4}, {}, "row 1.*before the unit's entry"),
        ({"time": [3, 5, 8], "event": [1, 0, 1]}, {}, "row 2.*a later row"),
        ({"time": [3, 9, 8], "event": [1, 0, 0], "entry": [0, 0, 6]}, {}, "row 2.*next window"),
        ({"time": [3, 5]}, {"until": 4}, "row 2.*after --until"),
        ({"time": [3, 5], "machine": ["a", "b"]}, {}, "--unit"),
        ({"time": ["2020-01-30", "2020-02-28"]}, {}, "--start"),
        ({"time": [3, 5]}, {"by": "site"}, "site"),
        ({"time": [3, 5], "unit": 1, "site": ["a", "A"]}, {"by": "site"}, "several groups"),
        ({"time": [3, 5]}, {"age": -1}, "--age"),
    ],
)
def test_faults_name_their_cause(records, options, message):
    with pytest.raises(vml.RecordsError, match=message):
        fit(records, **options)


def test_the_command(run, tmp_path):
    records = fleet(1.8, 70, 6)
    records.assign(site=records["unit"] % 2).to_csv(tmp_path / "r.csv", index=False)
    outputs = [word for end in ("yaml", "csv", "svg") for word in ("-o", tmp_path / f"out.{end}")]
    done = run("fit", "recurrent", tmp_path / "r.csv", "--by", "site", "--json", *outputs)
    assert done.status == 0, done.err
    assert done.json["parameters"] == pytest.approx(fit(records).parameters)
    assert set(pd.read_csv(tmp_path / "out.csv")["group"]) == {"(all)", "0", "1"}
    assert "law: weibull" in (tmp_path / "out.yaml").read_text()
    done = run("fit", "recurrent", tmp_path / "r.csv", "--expert", "1000=1%", "--virtual-size", 5)
    assert "Jeffreys" in done.out and "conflict" in done.err
    assert run("fit", "recurrent", tmp_path / "r.csv", "--expert", "soon=0.5").status == 2


def test_valve_seats(reference_data):
    found = vml.fit("recurrent", reference_data / "valve_seats.csv", unit="id", event="status")
    assert found.parameters["shape"] == pytest.approx(1.39958, abs=5e-6)
    assert found.parameters["scale"] == pytest.approx(553.64, abs=5e-3)
    assert found.mean_cumulative.set_index("age")["count"][653] == pytest.approx(1.543, abs=5e-4)


def test_crows_three_systems(reference_data):
    found = vml.fit(
        "recurrent", reference_data / "crow_three_systems.csv", unit="system", until=200
    )
    shape, scale = found.parameters.values()
    assert (scale**-shape, shape) == pytest.approx((0.461, 0.615), abs=5e-4)

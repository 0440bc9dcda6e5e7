"""Masked records that are untidy, faulty or too poor, and the command."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from ruamel.yaml import YAML

import symbolic_vml as vml
from tests.learning.masked_records import mice, simulate, weibull

LAWS = {"bearing": weibull(3.0, 1100), "seal": weibull(1.2, 1500)}
MASKING = {"bearing|seal": {"bearing": 0.3, "seal": 0.6}}
RECORDS = simulate(LAWS, MASKING, 150, seed=1).round(0)


def fit(records, **options):
    return vml.fit("masked", records, **options)


def two_periods(first, second):
    """The counts of a, b and a|b in each period."""
    columns = {"time": [1, 1, 1, 3, 3, 3], "causes": ["a", "b", "a|b"] * 2, "count": first + second}
    return pd.DataFrame(columns)


def test_michauds_identifiable_example():
    result = fit(two_periods([15, 30, 15], [30, 15, 15]), law="piecewise", cuts=[2])
    assert result.masking["a|b"] == approx({"a": 1 / 4, "b": 1 / 4}, abs=1e-4)
    assert result.identifiable


def test_michauds_example_with_no_solution_gets_a_warning():
    result = fit(two_periods([30, 20, 10], [30, 30, 60]), law="piecewise", cuts=[2])
    assert not result.identifiable
    assert "do not identify" in str(result)


@pytest.mark.parametrize(
    "options", [{"law": "proportional"}, {"law": "piecewise", "cuts": [2]}, {"law": "exponential"}]
)
def test_proportional_hazards_with_no_second_stage_cannot_be_identified(options):
    records = two_periods([20, 10, 30], [40, 20, 60])
    ridge = fit(records, masking="by-cause", **options)
    assert not ridge.identifiable
    assert ridge.intervals["shares"] == {"a": None, "b": None}
    assert any("other estimates fit just as well" in notice for notice in ridge.notices)
    assumed = fit(records, **options)
    assert assumed.symmetric and not assumed.identifiable
    assert assumed.shares == approx({"a": 2 / 3, "b": 1 / 3})
    assert assumed.log_likelihood == approx(ridge.log_likelihood)
    assert any("assumed not to" in notice for notice in assumed.notices)
    assert fit(records, masking="symmetric", **options).identifiable


def respelt(**words):
    return RECORDS.assign(causes=RECORDS["causes"].replace(words))


FAILED = RECORDS["causes"] != ""
DAY = pd.Timestamp("2020-01-01")
SAME_RECORDS = {
    "order and spaces": respelt(**{"bearing|seal": "seal | BEARING|"}),
    "any cause": respelt(**{"bearing|seal": "?"}),
    "a word for running": respelt(**{"": "Censored"}),
    "events": respelt(**{"bearing|seal": "", "": "n/a"}).assign(event=FAILED),
    "diagnoses repeated": RECORDS.assign(
        resolved=RECORDS["resolved"].where(RECORDS["causes"] != "seal", "Seal")
    ),
    "counts": RECORDS.value_counts().reset_index(),
    "rows of no weight": pd.concat(
        [RECORDS.assign(count=1), pd.DataFrame({"time": [1e9], "causes": "belt", "count": 0})]
    ),
    "dates": RECORDS.drop(columns="time").assign(
        start=DAY, end=DAY + pd.to_timedelta(RECORDS["time"], "D")
    ),
}


@pytest.mark.parametrize("form", SAME_RECORDS)
def test_other_forms_of_the_same_records_give_the_same_fit(form):
    result, clean = fit(SAME_RECORDS[form], starts=1), fit(RECORDS, starts=1)
    assert result.log_likelihood == approx(clean.log_likelihood, abs=1e-7)
    assert {k.lower(): x for k, x in result.shares.items()} == approx(clean.shares, abs=1e-6)
    assert any(f"{FAILED.sum()} failures, {(~FAILED).sum()} still" in n for n in result.notices)


def test_numbered_causes_survive_a_spreadsheet():
    numbered = respelt(**{"bearing|seal": "1|2", "bearing": "1.0", "seal": "2"})
    numbered["resolved"] = RECORDS["resolved"].map({"bearing": 1.0, "seal": 2.0})
    assert fit(numbered).causes["2"] == approx(fit(RECORDS).causes["seal"])


def test_causes_may_be_known_only_from_diagnoses():
    records = few("?,?,?,?,?,", resolved=["a", "a", "a", "b", "", ""])
    assert fit(records, law="proportional").shares == approx({"a": 0.75, "b": 0.25}, abs=1e-5)


def few(causes, time=None, **columns):
    causes = causes.split(",")
    return pd.DataFrame({"time": time or range(1, len(causes) + 1), "causes": causes, **columns})


@pytest.mark.parametrize(
    ("records", "options", "message"),
    [
        (few(",,"), {}, "no unit has failed"),
        (few("a,,"), {}, "every failure is at 1"),
        (few("a,b,a|b", [5, 5, 5]), {}, "every failure is at 5"),
        (few("a,b,a", [1, 0, 2]), {}, "row 2.*age 0"),
        (few("a,b,a", [1, -3, 2]), {}, "row 2.*negative"),
        (few("a,b,a", entry=[0, 5, 0]), {}, "row 2.*entry"),
        (few("a,b,a", entry=[0, 2, 0]), {}, "row 2.*very age of failure"),
        (few("a,a,a,b"), {}, "no maximum"),
        (few("a|b,a|b,c,c"), {}, "no failure tells 'a' from 'b'"),
        (few("a,a,a|b,a,a"), {"law": "exponential", "masking": "symmetric"}, "no failure on 'b'"),
        (few("?,?,"), {}, "no failure has a cause"),
        (few("a,b,a/b"), {}, r"row 3.*separate them with \|"),
        (few("a,b,N/A"), {}, "row 3.*unclear"),
        (few("a,b,a", event=[1, 1, 0]), {}, "row 3.*did not fail"),
        (few("a,b,censored", event=[1, 1, 1]), {}, "row 3.*given for a failure"),
        (few("a,b,", resolved=["", "", "a"]), {}, "row 3.*did not fail"),
        (few("a,c,a|b", resolved=["", "", "c"]), {}, "row 3.*not one of the row's causes"),
        (few("a,b,c", present=[1, 0, 1]), {"law": "dinse"}, "must be two causes"),
        (few("a,b,a|b", present=[1, 0, 0]), {"law": "dinse"}, "row 3.*defect was absent"),
        (few("b,b,a", present=[0, 0, 0]), {"law": "dinse"}, "row 3.*is the defect"),
        (few("b,b,a", present=["0", "", "1"]), {"law": "dinse"}, "row 2.*does not say"),
        (few(",".join(f"c{n}" for n in range(21))), {}, "21 causes, and the limit is 20"),
        (RECORDS, {"cuts": "500,9000"}, "no unit was watched in the period after 9000"),
        (RECORDS, {"cuts": "500,200"}, "not a rising list"),
        (RECORDS, {"cuts": "soon"}, "not a rising list"),
        (RECORDS, {"law": "weibul"}, "did you mean 'weibull'"),
        (RECORDS, {"masking": "symetric"}, "did you mean 'symmetric'"),
        (RECORDS, {"bootstrap": 3}, "20 or more"),
        (RECORDS, {"starts": 0}, "1 or more"),
    ],
)
def test_faults_are_named(records, options, message):
    with pytest.raises(vml.VmlError, match=message):
        fit(records, **options)


ROW = st.tuples(
    st.sampled_from([0.01, 1, 2, 3, 50]),
    st.sampled_from([("", ""), ("a", ""), ("b", ""), ("a|b", ""), ("a|b", "b"), ("b|c", "")]),
    st.sampled_from([1, 2, 40]),
)


@settings(max_examples=40)
@given(
    st.lists(ROW, min_size=3, max_size=9),
    st.sampled_from(["weibull", "exponential", "piecewise", "proportional", "dinse"]),
)
@pytest.mark.filterwarnings("error")
def test_any_records_get_a_message_or_a_finite_fit(rows, law):
    rows = [(time, *causes, count) for time, causes, count in rows]
    try:
        records = pd.DataFrame(rows, columns=["time", "causes", "resolved", "count"])
        result = fit(records, law=law, starts=2)
    except vml.RecordsError:
        return
    json.dumps([result.causes, result.log_likelihood, result.tests], allow_nan=False)
    assert sum(result.shares.values()) == approx(1)
    assert np.isfinite(result.curves[["hazard", "incidence", "survival"]]).all(axis=None)
    assert "nan" not in str(result)


def test_the_command_writes_a_law_a_table_and_a_figure(run, tmp_path):
    mice().rename(columns={"causes": "verdict"}).to_csv(tmp_path / "mice.csv", index=False)
    outputs = [word for name in ("a.yaml", "a.csv", "a.png") for word in ("-o", tmp_path / name)]
    flags = ["--law", "dinse", "--cuts", "548,730,913", "--causes", "verdict", "--json"]
    done = run("fit", "masked", tmp_path / "mice.csv", *flags, *outputs)
    assert done.json["masking"]["nrvd|other"] == approx({"nrvd": 0.259, "other": 0.144}, abs=5e-4)
    saved, rates = YAML(typ="safe").load(tmp_path / "a.yaml"), done.json["causes"]["other"]["rates"]
    part = {"law": "piecewise", "cuts": [548, 730, 913], "rates": rates, "cause": "other"}
    assert saved["law"]["parts"][1] == part
    place = saved["covariance"]["of"].index("2.rates.3")
    error = done.json["standard_errors"]["causes"]["other"]["rates"][2]
    assert saved["covariance"]["matrix"][place][place] == approx(error**2)
    assert pd.read_csv(tmp_path / "a.csv").groupby("row")["probability"].sum().tolist() == approx(
        [1] * 6
    )
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("law", ["weibull", "exponential", "piecewise", "proportional", "dinse"])
def test_a_model_reads_the_law_and_sends_each_cause_to_its_state(law, tmp_path):
    result = fit(RECORDS, law=law, starts=1)
    result.save(tmp_path / "law.yaml")
    sojourn = {"from": str(tmp_path / "law.yaml"), "step": 2, "to": {"seal": "leaking"}}
    pump = {
        "states": ["ok", "leaking", "seized"],
        "initial": "ok",
        "sojourn": {"ok": sojourn},
        "next": {"ok": "seized"},
    }
    steps, metrics = 1 + int(RECORDS["time"].max()) // 2, {"leak": {"final": "pump == leaking"}}
    model = vml.load(
        {"format": 1, "horizon": steps, "components": {"pump": pump}, "metrics": metrics}
    )
    seals = result.curves.query("cause == 'seal'")["incidence"].iloc[-1]
    # The law of a non-parametric fit has one rate a period, where its curve has steps.
    tolerance = 0.04 if law in ("proportional", "dinse") else 0.002
    assert model.evaluate().metrics["leak"] == approx(seals, abs=tolerance)

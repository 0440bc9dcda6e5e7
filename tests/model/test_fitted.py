"""`{from: FILE}`."""

import json
import shutil
from pathlib import Path

import pytest

from symbolic_vml.errors import ModelError
from symbolic_vml.model.draws import chances_at
from symbolic_vml.model.loader import read_model
from symbolic_vml.model.settings import default_values, with_settings
from tests.model.samples import DROP, LAW, NEXT, pump, refusal

DATA = Path(__file__).parent / "data"
CAUSES, TABLE = "fitted_law_1.yaml", "fitted_transitions_1.yaml"
WEIBULL = {"format": 1, "fitted": "law", "law": {"law": "weibull", "shape": 2, "scale": 30}}


@pytest.fixture
def write(tmp_path):
    """Write a model beside the sample files, and beside `fit.yaml` if given."""
    shutil.copytree(DATA, tmp_path, dirs_exist_ok=True)

    def write(changes, fit=None):
        (tmp_path / "fit.yaml").write_text(json.dumps(fit))
        (tmp_path / "pump.yaml").write_text(json.dumps(pump(changes)))
        return tmp_path / "pump.yaml"

    return write


def test_a_law_of_version_1(write):
    file = write({LAW: {"from": CAUSES, "step": 24, "max": 90, "to": {"shock": "failed"}}})
    model = read_model(file)
    law = model.components["pump"].sojourn["good"]
    assert (law.family, law.longest, [p.to for p in law.parts]) == (
        "competing",
        90,
        [None, "failed"],
    )
    assert default_values(model)["pump.good.step"] == 24
    assert model.files == (file, file.with_name(CAUSES))
    (estimate,) = model.estimates
    assert estimate.paths == ("pump.good.1.shape", "pump.good.1.scale", "pump.good.2.mean")
    assert estimate.values == (2.1, 900, 4000)
    assert estimate.covariance == ((0.04, 1.5, 0), (1.5, 2500, 0), (0, 0, 9e4))
    assert default_values(read_model(model.document)) == default_values(model)


def test_a_fitted_part(write):
    parts = [{"law": "fixed", "steps": 9}, {"from": "fit.yaml", "to": "failed"}]
    model = read_model(write({LAW: {"law": "competing", "parts": parts}}, WEIBULL))
    assert model.components["pump"].sojourn["good"].parts[1].to == "failed"
    assert default_values(model)["pump.good.2.scale"] == 30
    assert model.estimates == ()


def test_a_state_beside_a_whole_law_is_its_next(write):
    changes = {LAW: {"from": "fit.yaml", "to": "failed"}}
    assert "'next' already says" in refusal(write(changes, WEIBULL))
    model = read_model(write(changes | {NEXT: DROP}, WEIBULL))
    assert model.components["pump"].next == {"good": "failed"}
    assert read_model(model.document).components["pump"].next == {"good": "failed"}


def test_values_from_one_file_vary_together(write):
    laws = {"good": {"from": CAUSES}, "worn": {"from": CAUSES}}
    (estimate,) = read_model(write({"components/pump/sojourn": laws})).estimates
    assert estimate.paths[3] == "pump.worn.1.shape"
    assert estimate.covariance[0] == estimate.covariance[3] == (0.04, 1.5, 0) * 2


@pytest.mark.parametrize(
    ("unit", "beside", "count"), [("day", {}, 1), ("day", {"step": 24}, 0), ("Hours", {}, 0)]
)
def test_a_notice_when_time_units_differ(write, unit, beside, count):
    notices = read_model(write({"time_unit": unit, LAW: {"from": CAUSES, **beside}})).notices
    assert ["is hour and the model's is day" in notice for notice in notices] == [True] * count


def test_transitions_of_version_1(write):
    model = read_model(write({NEXT: {"from": TABLE}}))
    (estimate,) = model.estimates
    assert estimate.paths == ("pump.next.good.worn", "pump.next.worn.failed")
    assert estimate.covariance == ((0.001, 0), (0, 0.004))
    row = model.components["pump"].next["good"]
    assert chances_at(row, model.parameters) == {"good": 0.9, "worn": 0.1}
    faster = with_settings(model, {"pump.next.good.worn": 0.25})
    assert chances_at(row, faster.parameters) == {"good": 0.75, "worn": 0.25}


def test_transitions_given_another_state(write):
    tables = {
        "low": {"good": {"good": 0.9, "worn": 0.1}},
        "very high": {"good": {"good": 0.5, "worn": 0.5}, "worn": {"worn": 0.4, "failed": 0.6}},
    }
    fit = {"format": 1, "fitted": "transitions", "given": "load", "transitions": tables}
    load = {"states": ["low", "very high"], "initial": "low"}
    model = read_model(write({NEXT: {"from": "fit.yaml"}, "components/load": load}, fit))
    good, worn = model.components["pump"].next.values()
    assert [rule.when.states for rule in good.rules] == [("low",), ("very high",)]
    assert default_values(model)["pump.next.very high.worn.failed"] == 0.6
    assert worn.rules[-1].then == "worn"
    assert "no row for worn while load is low" in model.notices[0]


def table(transitions, **more):
    return {"format": 1, "fitted": "transitions", "transitions": transitions, **more}


FIT = {"from": "fit.yaml"}


@pytest.mark.parametrize(
    ("changes", "fit", "message"),
    [
        ({LAW: {"from": "gone.yaml"}}, None, "sojourn.good.from: there is no file"),
        ({LAW: {"from": "pump.yaml"}}, None, "not a fitted file"),
        ({LAW: {"from": TABLE}}, None, "holds transitions, for 'next'"),
        ({NEXT: {"from": CAUSES}}, None, "holds a law, for 'sojourn'"),
        ({NEXT: {"from": TABLE, "failed": "good"}}, None, "no state may stand beside it"),
        ({LAW: {"from": CAUSES, "shape": 2}}, None, "unknown key 'shape'"),
        ({LAW: {"from": CAUSES, "to": {"shok": "worn"}}}, None, "did you mean 'shock'?"),
        ({LAW: {"from": CAUSES, "to": {"shock": "faild"}}}, None, "did you mean 'failed'?"),
        ({LAW: FIT | {"to": {"wear": "worn"}}}, WEIBULL, "a weibull law has no causes"),
        ({LAW: FIT}, WEIBULL | {"format": 2}, "fit.yaml:1: format: format 2 is later"),
        ({LAW: FIT}, WEIBULL | {"law": {"law": "fixed", "steps": "q"}}, "a finite number"),
        ({LAW: FIT}, WEIBULL | {"covariance": {"of": ["mu"], "matrix": [[1]]}}, "value 'mu'"),
        ({LAW: FIT}, WEIBULL | {"covariance": {"of": ["shape"], "matrix": []}}, "expected 1 row"),
        ({NEXT: FIT}, table({"new": {"good": 1}}), "fit.yaml: unknown state 'new' of pump"),
        ({NEXT: FIT}, table({"good": {"good": 0.5, "worn": 0.1}}), "add up to 1"),
        ({NEXT: FIT}, table({}, given="load"), "unknown component"),
    ],
)
def test_faults(write, changes, fit, message):
    assert message in refusal(write(changes, fit), ModelError)

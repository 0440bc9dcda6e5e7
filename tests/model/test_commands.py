"""`vml examples`, `vml validate` and `vml schema`."""

import json
import subprocess
import sys

import pytest
from jsonschema import Draft202012Validator
from ruamel.yaml import YAML

import symbolic_vml as vml
from symbolic_vml.model import catalogue
from tests.model.samples import DROP, LAW, NEXT, pump


def test_examples_are_listed_and_printed(run):
    assert "A commuter train's passenger door" in run("examples").out
    assert run("examples", "--json").json["examples"] == vml.examples()
    assert run("examples", "door").out == (catalogue.FOLDER / "door.yaml").read_text()
    missing = run("examples", "dor")
    assert (missing.status, missing.out) == (2, "")
    assert "did you mean 'door'?" in missing.err


def test_other_bundled_files_go_by_their_full_name(run, tmp_path, monkeypatch):
    (tmp_path / "lives.csv").write_text("time,event\n3,1\n")
    monkeypatch.setattr(catalogue, "FOLDER", tmp_path)
    assert vml.examples() == {"lives.csv": "Records with columns time, event"}
    assert run("examples", "lives.csv").out == "time,event\n3,1\n"


def test_validate(run):
    assert run("validate", "door").out.startswith("door is valid: 600 steps of one week.")
    found = run("validate", "rail", "--set", "life_scale=800", "--horizon", 9, "--json").json
    assert (found["valid"], found["horizon"], found["notices"]) == (True, 9, [])
    assert found["parameters"]["rail.sound.scale"] == 800
    refused = run("validate", "door", "--set", "roller_holds=1.2")
    assert (refused.status, refused.out) == (2, "")
    assert refused.err.startswith("door.yaml:49: components.roller.next.normal: ")


def test_validate_refuses_a_model_that_is_too_large(run, tmp_path):
    changes = {}
    for unit in range(40):
        wear = [
            {"when": f"u{(unit + 1) % 40} == down", "then": {"down": 0.2, "up": "rest"}},
            {"then": {"down": 0.1, "up": "rest"}},
        ]
        changes[f"components/u{unit}"] = {"states": ["up", "down"], "initial": "up"}
        changes[f"components/u{unit}/next"] = {"up": wear}
    changes["metrics/cost/mean"] = "u0 == down"
    (file := tmp_path / "ring.json").write_text(json.dumps(pump(changes)))
    outcome = run("validate", file)
    assert (outcome.status, outcome.out) == (2, "")
    assert "limit" in outcome.err


def test_validate_notices_a_bad_range(run, tmp_path):
    (file := tmp_path / "pump.json").write_text(json.dumps(pump({"optimise/over/p": "0.5..1.5"})))
    outcome = run("validate", file)
    assert outcome.status == 0
    assert "(at p = 1.5)" in outcome.err


@pytest.fixture(scope="module")
def validator():
    Draft202012Validator.check_schema(vml.schema())
    return Draft202012Validator(vml.schema())


def test_the_schema_is_printed(run):
    assert run("schema").json == vml.schema()


@pytest.mark.parametrize("name", catalogue.bundled_models())
def test_the_schema_accepts_the_examples(validator, name):
    assert list(validator.iter_errors(YAML(typ="safe").load(vml.examples(name)))) == []


def test_the_schema_accepts_fitted_files_and_empty_sections(validator):
    law = {"from": "fit.yaml", "to": {"wear": "worn"}}
    changes = {LAW: law, NEXT: {"from": "table.yaml"}, "variables": None, "actions/oil": None}
    assert list(validator.iter_errors(pump(changes))) == []


@pytest.mark.parametrize(
    "changes",
    [{"horizon": DROP}, {"horizn": 1}, {"format": 2}, {f"{LAW}/mean": 1}, {f"{NEXT}/good": [{}]}],
)
def test_the_schema_refuses(validator, changes):
    assert not validator.is_valid(pump(changes))


def test_loading_imports_nothing_heavy():
    code = (
        "import sys; from symbolic_vml.model.loader import read_model; read_model('door');"
        "print(*{'sympy', 'pandas', 'scipy.stats', 'numba'} & set(sys.modules), end='')"
    )
    assert subprocess.check_output([sys.executable, "-c", code]) == b""

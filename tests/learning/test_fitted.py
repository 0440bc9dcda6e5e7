import hashlib

import pytest
from ruamel.yaml import YAML

import symbolic_vml as vml

VISITS = "unit,time,state,site\n1,0,007,a\n1,1,007,a\n1,2,no: x,a\n2,0,007,b\n"


@pytest.fixture
def visits(tmp_path):
    (tmp_path / "visits.csv").write_bytes(VISITS.encode())
    return tmp_path / "visits.csv"


def test_the_file_says_what_it_was_fitted_on_and_keeps_text(visits, tmp_path):
    vml.fit("inspections", visits, time_unit="Days", where={"site": "a"}).save(tmp_path / "f.yaml")
    assert YAML(typ="safe").load(tmp_path / "f.yaml") == {
        "format": 1,
        "fitted": "transitions",
        "time_unit": "day",
        "transitions": {"007": {"007": 0.5, "no: x": 0.5}, "no: x": {"no: x": 1}},
        "covariance": {"of": ["007.no: x"], "matrix": [[0.125]]},
        "fitted_on": {
            "method": "inspections",
            "file": "visits.csv",
            "sha256": hashlib.sha256(VISITS.encode()).hexdigest(),
            "rows": 3,
            "where": {"site": "a"},
            "step": 1,
            "estimated_by": "counting",
        },
    }


def test_the_records_are_never_replaced(run, visits):
    with pytest.raises(vml.VmlError, match="is an input"):
        vml.fit("inspections", visits).save(visits)
    assert run("fit", "inspections", visits, "-o", visits).status == 2
    assert visits.read_text() == VISITS


def test_outputs_are_checked_before_any_is_written(run, visits, tmp_path):
    outcome = run("fit", "inspections", visits, "-o", tmp_path / "f.yaml", "-o", tmp_path / "f.txt")
    assert (outcome.status, "must end in" in outcome.err) == (2, True)
    assert list(tmp_path.iterdir()) == [visits]


def test_reading_flags_reach_the_reader(run, visits):
    outcome = run("fit", "inspections", visits, "--where", "site=c")
    assert (outcome.status, "no row has site = 'c'" in outcome.err) == (2, True)


def test_an_unknown_kind():
    with pytest.raises(vml.RecordsError, match="did you mean 'lifetimes'"):
        vml.fit("lifetime", "x.csv")

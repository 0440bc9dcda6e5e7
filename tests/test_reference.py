"""The reference and the random models are themselves checked, since much else rests on them."""

import json
import re
from pathlib import Path

import pytest
from ruamel.yaml import YAML

import symbolic_vml
from tests import reference
from tests.random_laws import SIMPLE_LAWS
from tests.strategies import random_model

BUNDLED = Path(symbolic_vml.__file__).parent / "bundled"
EXPECTED = json.loads((Path(__file__).parent / "data" / "expected.json").read_text())


@pytest.mark.parametrize(
    ("name", "case"),
    [("barrier", 0), ("barrier", 1), ("barrier", 2), ("five_conditions", 1), ("door", 2)],
)
def test_the_reference_gives_the_known_results(name, case):
    expected = EXPECTED[name][case]
    document = YAML(typ="safe").load(BUNDLED / f"{name}.yaml")
    metrics, _ = reference.evaluate(document, expected["set"])
    assert metrics == pytest.approx(expected["metrics"], rel=1e-11)


def test_random_models_span_the_format():
    words = set(re.findall(r"\w+", str([random_model(seed) for seed in range(40)])))
    wanted = (
        "mixture competing max step to age every first at diagnostics variables actions keep rest "
        "none utilities level exp log in not mean sum min final discount"
    )
    assert {*SIMPLE_LAWS, *wanted.split()} <= words

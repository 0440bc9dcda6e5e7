"""The bundled examples as documents, for benchmarks that need a variant of one."""

from importlib.resources import files

from ruamel.yaml import YAML


def example(name):
    return YAML(typ="safe").load((files("symbolic_vml") / "bundled" / f"{name}.yaml").read_bytes())

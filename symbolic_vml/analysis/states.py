"""The states of whatever has some."""

from symbolic_vml.model.definition import Definition


def states_of(model: Definition) -> dict[str, tuple[str, ...]]:
    """The states of each component, diagnostic and variable."""
    sections = (model.components, model.diagnostics, model.variables)
    return {name: subject.states for section in sections for name, subject in section.items()}

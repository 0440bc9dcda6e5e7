"""Whether the records identify the model (Michaud 6.1), and what to tell the user."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from symbolic_vml.learning.masked.estimates import by_reported_cause
from symbolic_vml.learning.masked.model import Assumptions
from symbolic_vml.learning.masked.search import Search, Solution

LEVEL = 0.05
FEW_FAILURES = 5
Tests = Mapping[str, Mapping[str, float] | None]

REMEDY = "Diagnose some failures of each masked group, in a column `resolved`"
SYMMETRY_ASSUMED = (
    "these records cannot identify how masking depends on the cause, so it is assumed not to;"
    f" the estimates and intervals hold only if that is true. {REMEDY}"
)
RIDGE = (
    "these records cannot identify the model: other estimates fit just as well, so these have no"
    f" intervals and must not be relied on. {REMEDY}, or assume more (--masking symmetric,"
    " fewer --cuts)"
)
WEAK = (
    "these records may not identify the model: with no diagnosed failure, the causes are told"
    " apart only by how their hazards differ in time, and that is too faint here to rely on the"
    f" estimates or their intervals. {REMEDY}"
)


def _rejects(test: Mapping[str, float] | None) -> bool:
    return test is not None and test["p_value"] < LEVEL


def _lacks_second_stage(search: Search) -> bool:
    return bool(search.sample.masked_groups) and not len(search.sample.diagnosed_groups)


def _masking_at_bound(solution: Solution) -> bool:
    masking = solution.model.split(solution.point)[1]
    return bool(((masking == 0) & solution.model.sample.members).any())


def needs_symmetry(search: Search, by_cause: Assumptions) -> bool:
    """Whether masking by cause is beyond the records, and symmetric masking a way out."""
    free = search.solve(by_cause)
    # With no second stage, a bound means that the likelihood equations have no solution.
    unsolved = free is not None and _lacks_second_stage(search) and _masking_at_bound(free)
    if free is not None and free.covariance is not None and not unsolved:
        return False
    symmetric = search.solve(replace(by_cause, symmetric=True))
    if not search.sample.masked_groups or symmetric is None or symmetric.covariance is None:
        return False
    return not _rejects(search.test("symmetric_masking", by_cause))


def doubt(search: Search, solution: Solution, tests: Tests) -> str | None:
    """Why the fitted model is not identified, if it is not."""
    if solution.covariance is None:
        return RIDGE
    if solution.model.assumptions.symmetric or not _lacks_second_stage(search):
        return None
    is_clear = _rejects(tests["proportional_hazards"]) and not _masking_at_bound(solution)
    return None if is_clear else WEAK


def cautions(solution: Solution, tests: Tests) -> Iterator[str]:
    """What else makes the fit less sure than it looks."""
    sample, assumed = solution.model.sample, solution.model.assumptions
    if not solution.top.converged:
        yield "EM was still creeping uphill when it stopped: the likelihood is almost flat"
    if close := [x for x in solution.rivals if x > solution.top.log_likelihood - 2]:
        gap = solution.top.log_likelihood - max(close)
        yield f"another start found other estimates, only {gap:.2g} lower in log-likelihood"
    blamed = by_reported_cause(sample, solution.model.blame(solution.point).sum(axis=0))
    for j in np.flatnonzero(blamed < FEW_FAILURES):
        yield f"the law of {sample.causes[j]} rests on only {blamed[j]:.2g} failures"
    remedies = {
        "symmetric_masking": (assumed.symmetric, "--masking by-cause"),
        "constant_masking": (not assumed.varying, "--varying"),
        "proportional_hazards": (assumed.proportional, "another --law"),
    }
    for name, (is_assumed, remedy) in remedies.items():
        if is_assumed and _rejects(tests[name]):
            yield f"the fit assumes {name.replace('_', ' ')}, which its test rejects; try {remedy}"

import numpy as np
import pytest
from scipy import stats

from symbolic_vml.learning import likelihood

SAMPLE = np.random.default_rng(1).normal(3, 2, 200)


def normal(point):
    return stats.norm.logpdf(SAMPLE, point[0], np.exp(point[1])).sum()


def test_maximum_and_covariance_match_the_closed_form():
    found = likelihood.maximise(normal, [-5, -3])
    assert found.converged
    assert found.point == pytest.approx([SAMPLE.mean(), np.log(SAMPLE.std())], abs=1e-6)
    covariance = likelihood.covariance_from(likelihood.observed_information(normal, found.point))
    assert covariance == pytest.approx(np.diag([SAMPLE.var() / 200, 1 / 400]), abs=1e-6)
    variance = likelihood.delta_method(lambda x: np.exp(x[1]), found.point, covariance)
    assert variance.item() == pytest.approx(SAMPLE.var() / 400, rel=1e-4)


def test_a_flat_direction_has_no_covariance():
    assert likelihood.covariance_from(np.array([[1.0, 2.0], [2.0, 4.0]])) is None


def test_intervals_are_symmetric_on_their_scale():
    assert likelihood.interval(1, 1, "linear") == pytest.approx((-0.959964, 2.959964))
    assert likelihood.interval(2, 1, "log") == pytest.approx(2 * np.exp([-0.979982, 0.979982]))
    assert sum(likelihood.interval(0.5, 0.3, "logit")) == pytest.approx(1)


def test_accelerated_em_climbs_quickly_where_plain_em_crawls():
    """One failure in 1,000: plain EM closes a thousandth of the gap at each step."""

    def step(mean):
        return (5000 + 999 * mean) / 1000

    def log_likelihood(mean):
        return -np.log(mean[0]) - 5000 / mean[0]

    found = likelihood.accelerated_em(step, log_likelihood, [5.0])
    assert found.converged
    assert found.point == pytest.approx([5000])
    assert len(found.history) < 20
    assert np.all(np.diff(found.history) >= 0)

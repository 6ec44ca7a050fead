import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.covariance import oas

from eegdecode.signal.covariance import common_spatial_patterns, covariances, oas_share, shrink
from eegdecode.signal.riemann import riemannian_mean, tangent_vectors

seeds, sizes = st.integers(0, 1000), st.integers(1, 8)


def trials(seed, n_trials, n_chans, n_times=60):
    rng = np.random.default_rng(seed)
    scales = rng.uniform(0.5, 2, (n_trials, n_chans, 1))
    return scales * rng.standard_normal((n_trials, n_chans, n_times)) + 3


@given(seeds, sizes, st.integers(2, 100))
def test_oas_equals_scikit_learn(seed, n_chans, n_times):
    data = trials(seed, 3, n_chans, n_times)
    matrices = covariances(data)
    expected = [oas(trial.T)[0] for trial in data]
    assert_allclose(shrink(matrices, oas_share(matrices, n_times)), expected, atol=1e-12)


@given(seeds, sizes)
def test_csp_solves_the_generalised_eigenproblem(seed, n_chans):
    first, second = covariances(trials(seed, 2, n_chans))
    shares, filters = common_spatial_patterns(first, second)
    expected_shares, expected_filters = scipy.linalg.eigh(second, first + second)
    assert_allclose(shares, expected_shares)
    assert_allclose(np.abs(filters), np.abs(expected_filters.T), atol=1e-8)


def test_csp_leaves_out_the_dimension_that_a_common_average_removes():
    data = trials(0, 2, 6)
    averaged = (data - data.mean(axis=1, keepdims=True)).astype(np.float32)
    shares, _ = common_spatial_patterns(*covariances(averaged))
    first, second = covariances(averaged[:, :5])
    assert_allclose(shares, scipy.linalg.eigh(second, first + second)[0], atol=1e-6)


@given(seeds, sizes)
def test_the_mean_of_two_matrices_is_their_geometric_mean(seed, n_chans):
    matrices = covariances(trials(seed, 2, n_chans))
    mean = riemannian_mean(matrices)
    assert_allclose(mean @ np.linalg.inv(matrices[0]) @ mean, matrices[1], atol=1e-5)


@given(seeds, sizes)
def test_a_tangent_vector_is_as_long_as_the_riemannian_distance(seed, n_chans):
    matrix, reference = covariances(trials(seed, 2, n_chans))
    distance = np.linalg.norm(np.log(scipy.linalg.eigvalsh(matrix, reference)))
    assert np.linalg.norm(tangent_vectors(matrix[None], reference)) == pytest.approx(distance)


@pytest.mark.parametrize("spread", [0.3, 1, 2, 4])
def test_tangent_vectors_at_the_mean_sum_to_zero(spread):
    rng = np.random.default_rng(0)
    axes = np.linalg.qr(rng.standard_normal((100, 6, 6)))[0]
    matrices = (axes * np.exp(spread * rng.standard_normal((100, 1, 6)))) @ axes.swapaxes(1, 2)
    assert_allclose(tangent_vectors(matrices, riemannian_mean(matrices)).mean(axis=0), 0, atol=1e-5)

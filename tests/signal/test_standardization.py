import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from eegdecode.signal.standardization import moving_standardize

VARIANTS = ["braindecode", "schirrmeister2017"]


def plain_loop(x, factor, block, variant):
    mean, variance = x[:block].mean(), x[:block].var()
    y = (x - mean) / max(np.sqrt(variance), 1e-4)
    if variant == "schirrmeister2017":
        for t in range(block, len(x)):
            mean = factor * x[t] + (1 - factor) * mean
            variance = factor * (x[t] - mean) ** 2 + (1 - factor) * variance
            y[t] = (x[t] - mean) / max(np.sqrt(variance), 1e-4)
        return y
    total = squares = weight = 0
    for t in range(len(x)):
        weight, total = 1 + (1 - factor) * weight, x[t] + (1 - factor) * total
        squares = (x[t] - total / weight) ** 2 + (1 - factor) * squares
        if t >= block:
            y[t] = (x[t] - total / weight) / max(np.sqrt(squares / weight), 1e-4)
    return y


@pytest.mark.parametrize("variant", VARIANTS)
@given(st.integers(1, 400), st.integers(2, 200), st.floats(1e-4, 0.5), st.floats(-1e4, 1e4))
def test_equals_a_plain_loop_over_each_channel(variant, n_samples, block, factor, offset):
    signal = np.random.default_rng(0).standard_normal((3, n_samples)) * [[1], [50], [9]] + offset
    expected = [plain_loop(row, factor, block, variant) for row in signal]
    assert_allclose(moving_standardize(signal, factor, block, variant=variant), expected, atol=1e-7)


def test_without_a_block_it_equals_pandas():
    frame = pd.DataFrame(np.random.default_rng(0).standard_normal((3000, 2)) + 5)
    centred = frame - frame.ewm(alpha=1e-3).mean()
    expected = centred / np.maximum(np.sqrt((centred**2).ewm(alpha=1e-3).mean()), 1e-4)
    assert_allclose(moving_standardize(frame.to_numpy().T, block=0), expected.T, atol=1e-9)


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_flat_channel_becomes_zero(variant):
    assert not moving_standardize(np.full((1, 2000), 12345.678), variant=variant).any()

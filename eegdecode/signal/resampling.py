"""Changing the sampling rate without shifting time."""

from fractions import Fraction
from functools import partial

import numpy as np

from eegdecode.signal.blocks import map_channels

HALF_WIDTH = 10
"""How far the anti-aliasing filter reaches to either side, in samples at the lower rate."""
_KAISER_BETA = 5.0
_LARGEST_DRIFT = 0.25  # samples, by the end of the signal


def resample(signal: np.ndarray, sfreq: float, new_sfreq: float) -> np.ndarray:
    """Polyphase resampling of (..., samples); output sample k lies at k / new_sfreq seconds."""
    from scipy.signal import resample_poly

    n_samples = signal.shape[-1]
    up, down = _ratio(new_sfreq / sfreq, n_samples)
    if up == down:
        return signal
    one_block = partial(
        resample_poly, up=up, down=down, axis=-1, window=_low_pass(up, down), padtype="edge"
    )
    return map_channels(one_block, signal, n_out=-(-n_samples * up // down))


def _ratio(exact: float, n_samples: int) -> tuple[int, int]:
    """A small fraction near enough to `exact` for late events to stay on their samples."""
    for digits in range(3, 7):
        ratio = Fraction(exact).limit_denominator(10**digits)
        if ratio and abs(ratio - exact) * n_samples <= _LARGEST_DRIFT:
            break
    return ratio.numerator, ratio.denominator


def _low_pass(up: int, down: int) -> np.ndarray:
    from scipy.signal import firwin

    factor = max(up, down)
    taps = firwin(2 * HALF_WIDTH * factor + 1, 1 / factor, window=("kaiser", _KAISER_BETA))
    # Each phase must pass a constant unchanged, or an amplifier's large offset becomes a tone.
    phase = np.arange(len(taps)) % up
    return taps / (up * np.bincount(phase, taps)[phase])

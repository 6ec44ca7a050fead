"""Working on a few channels at a time: double precision without a double-precision copy."""

from collections.abc import Callable

import numpy as np

_VALUES_PER_BLOCK = 1 << 17


def float_type(signal: np.ndarray) -> type[np.floating]:
    """The type of a result: single precision stays single, all else becomes double."""
    return np.float32 if signal.dtype == np.float32 else np.float64


def map_channels(
    function: Callable[[np.ndarray], np.ndarray], signal: np.ndarray, n_out: int | None = None
) -> np.ndarray:
    """Turn (..., samples) into (..., n_out), treating every row by itself.

    `function` gets a float64 copy of some rows, (rows, samples), which it may overwrite.
    """
    n_samples = signal.shape[-1]
    n_out = n_samples if n_out is None else n_out
    if signal.size == 0:
        return np.empty((*signal.shape[:-1], n_out), float_type(signal))
    rows = signal.reshape(-1, n_samples)
    result = np.empty((len(rows), n_out), float_type(signal))
    size = max(1, _VALUES_PER_BLOCK // n_samples)
    for first in range(0, len(rows), size):
        block = np.array(rows[first : first + size], dtype=np.float64, order="C")
        result[first : first + size] = function(block)
    return result.reshape(*signal.shape[:-1], n_out)

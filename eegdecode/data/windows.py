"""Cutting windows out of trials, from memory if they fit and from the cache if not."""

from dataclasses import dataclass

import numpy as np

from eegdecode.data.trials import Trials

_MOST_BYTES_IN_MEMORY = 400 << 20


def tile(lengths: np.ndarray, window: int, hop: int) -> tuple[np.ndarray, np.ndarray]:
    """The trial and offset of each window, for trials of at least `window` samples.

    Windows advance by `hop`, and a trial's last one is pulled back to end with the trial.
    """
    counts = -((window - lengths) // hop) + 1
    trial = np.repeat(np.arange(len(lengths)), counts)
    position = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return trial, np.minimum(position * hop, lengths[trial] - window)


class Samples:
    """The samples of a set of trials, read as batches of windows."""

    def __init__(self, trials: Trials) -> None:
        self.trials = trials
        self._n_chans = len(trials.channels)
        self._recording, self._start = trials["recording"], trials["start"]
        lengths = trials.lengths
        self._first = np.cumsum(lengths) - lengths
        self._joined: np.ndarray | None = None
        if lengths.sum() * self._n_chans * 4 <= _MOST_BYTES_IN_MEMORY:
            self._joined = np.empty((lengths.sum(), self._n_chans), np.float32)
            for signal, rows in trials.by_recording():
                for first, start, length in zip(
                    self._first[rows], self._start[rows], lengths[rows], strict=True
                ):
                    self._joined[first : first + length] = signal[:, start : start + length].T
        self._loaded: tuple[int, np.ndarray] | None = None

    def read(self, trial: np.ndarray, offset: np.ndarray, length: int) -> np.ndarray:
        """(windows, channels, time), with time outermost in memory as our networks prefer."""
        if self._joined is not None:
            samples = self._first[trial] + offset + np.arange(length)[:, None]
            return self._joined.take(samples, axis=0).transpose(1, 2, 0)
        batch = np.empty((length, len(trial), self._n_chans), np.float32).transpose(1, 2, 0)
        starts = self._start[trial] + offset
        for window, recording, start in zip(batch, self._recording[trial], starts, strict=True):
            if self._loaded is None or self._loaded[0] != recording:
                self._loaded = recording, self.trials.load(recording).signal
            window[:] = self._loaded[1][:, start : start + length]
        return batch


@dataclass(frozen=True)
class Windows:
    """Windows of one length. Each gives `n_positions` outputs, at its last samples."""

    trial: np.ndarray
    offset: np.ndarray
    length: int
    n_positions: int

    def __len__(self) -> int:
        return len(self.trial)

    def ends(self, index: np.ndarray) -> np.ndarray:
        """(windows, positions): the last sample that each output sees, counted in its trial."""
        return self.offset[index, None] + np.arange(self.length - self.n_positions, self.length)

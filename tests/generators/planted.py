"""A generated run whose every sample is known, so that tests can tell what a reader returns."""

from dataclasses import dataclass

import numpy as np

# Imagining a movement damps a 10 Hz rhythm at one electrode, so that there is something to decode.
DAMPED_AT = {"left_hand": "C4", "right_hand": "C3", "feet": "CPz", "tongue": "C5", "hands": "C1"}


@dataclass(frozen=True)
class Planted:
    channels: tuple[str, ...]
    sfreq: int
    n_samples: int
    cues: tuple[int, ...]
    """Samples, counted from 0."""
    labels: tuple[str, ...]
    seed: tuple[int, ...]
    pulse: float = 0.0
    """Microvolts added to every channel at each cue's sample."""
    spikes: tuple[tuple[str, int, float, float], ...] = ()
    """Samples to overwrite: channel, trial, seconds after its cue, microvolts."""

    def channel(self, name):
        """One channel in microvolts. Channels are made one at a time: a file can hold gigabytes."""
        rng = np.random.default_rng([*self.seed, self.channels.index(name)])
        samples = 10 * rng.standard_normal(self.n_samples, np.float32)
        if name in DAMPED_AT.values():
            rhythm = 8 * np.sin(2 * np.pi * 10 * np.arange(self.n_samples) / self.sfreq)
            for cue, label in zip(self.cues, self.labels, strict=True):
                if DAMPED_AT.get(label) == name:
                    rhythm[cue : cue + 4 * self.sfreq] *= 0.3
            samples += rhythm
        samples[list(self.cues)] += self.pulse
        for channel, trial, seconds, value in self.spikes:
            if channel == name:
                samples[self.cues[trial] + round(seconds * self.sfreq)] = value
        return samples

    def signal(self, names=None):
        """(channels, samples)."""
        return np.array([self.channel(name) for name in names or self.channels])


def plant(
    channels, sfreq, classes, n_trials, seed, *, first, period, labels=None, grid=1, **extras
):
    """Cues from `first` seconds on, every `period` seconds or so, with balanced classes.

    They fall on multiples of `grid` samples, so that they can stay on a sample at another rate.
    """
    rng = np.random.default_rng(seed)
    if labels is None:
        labels = rng.permutation(np.resize(classes, n_trials)).tolist()
    gaps = rng.integers(round((period - 0.4) * sfreq), round((period + 0.4) * sfreq), n_trials - 1)
    cues = (np.cumsum([round(first * sfreq), *gaps]) // grid * grid).tolist()
    n_samples = (cues[-1] // sfreq + 7) * sfreq
    return Planted(tuple(channels), sfreq, n_samples, tuple(cues), tuple(labels), seed, **extras)

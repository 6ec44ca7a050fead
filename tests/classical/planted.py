"""Simulated trials in which each class strengthens one source's 11 Hz rhythm."""

import numpy as np

SFREQ = 100.0


def planted(n_trials=60, n_classes=2, n_chans=6, strength=1.5, n_times=150, seed=0):
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.arange(n_trials) % n_classes)
    sources = rng.standard_normal((n_trials, n_chans, n_times))
    phases = rng.uniform(0, 2 * np.pi, (n_trials, 1))
    rhythm = np.sin(2 * np.pi * 11 * np.arange(n_times) / SFREQ + phases)
    sources[np.arange(n_trials), labels] += strength * rhythm
    mixing = np.eye(n_chans) + 0.2 * rng.standard_normal((n_chans, n_chans))
    return mixing @ sources, labels

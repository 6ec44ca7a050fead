"""Run EEG decoding experiments from Hydra configs."""

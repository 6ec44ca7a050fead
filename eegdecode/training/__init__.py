"""Decoders: fitting a network or an estimator on trials, and applying it."""

"""Composing and validating configs. Nothing here imports a numerical library."""

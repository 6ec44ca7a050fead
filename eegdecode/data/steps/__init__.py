"""Preprocessing steps. Checking a config imports them, so SciPy is only imported on use."""

from eegdecode.data.steps.amplitude import Clip, MovingStandardize, Scale, ZScore
from eegdecode.data.steps.base import BaseStep, FittedStep, State, Step
from eegdecode.data.steps.rejection import RejectTrials
from eegdecode.data.steps.spatial import CommonAverage, PickChannels
from eegdecode.data.steps.temporal import Filter, Resample

__all__ = [
    "BaseStep",
    "Clip",
    "CommonAverage",
    "Filter",
    "FittedStep",
    "MovingStandardize",
    "PickChannels",
    "RejectTrials",
    "Resample",
    "Scale",
    "State",
    "Step",
    "ZScore",
]

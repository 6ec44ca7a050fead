"""Layers that keep the shape of their input."""

from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from eegdecode.config.types import Activation, AfterPooling

_FUNCTIONS: dict[str, Callable[[Tensor], Tensor]] = {
    "identity": lambda x: x,
    "elu": F.elu,
    "relu": F.relu,
    "relu6": F.relu6,
    "tanh": torch.tanh,
    "square": lambda x: x * x,
    "log": lambda x: x.clamp(min=1e-6).log(),
    "sqrt": lambda x: x.clamp(min=1e-4).sqrt(),
}


class Nonlinearity(nn.Module):
    """A function by name. `log` and `sqrt` first raise their input to 1e-6 and 1e-4."""

    def __init__(self, name: Activation | AfterPooling) -> None:
        super().__init__()
        self.name = name

    def forward(self, x: Tensor) -> Tensor:
        return _FUNCTIONS[self.name](x)

    def extra_repr(self) -> str:
        return self.name


class BatchNorm(nn.BatchNorm1d):
    """Batch normalisation of each map, for inputs with or without an electrode axis."""

    def forward(self, x: Tensor) -> Tensor:
        return super().forward(x) if x.ndim < 4 else super().forward(x.flatten(2)).view(x.shape)


class Dropout(nn.Dropout):
    """Dropout."""

"""Pooling over time."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from eegdecode.config.types import Pooling
from eegdecode.models.layers.sliding import Sliding


class Pool(Sliding):
    """The maximum or mean of each window."""

    def __init__(self, kind: Pooling, length: int, *, stride: int = 1, dilation: int = 1) -> None:
        super().__init__(length, stride, dilation)
        self.kind = kind

    def forward(self, x: Tensor) -> Tensor:
        x = x[:, :, None].contiguous(memory_format=torch.channels_last)
        if self.kind == "max":
            y = F.max_pool2d(x, (1, self.length), (1, self.stride), 0, (1, self.dilation))
        else:
            weight = x.new_full((x.shape[1], 1, 1, self.length), 1 / self.length)
            y = F.conv2d(x, weight, None, (1, self.stride), 0, (1, self.dilation), x.shape[1])
        return y.squeeze(2)

    def extra_repr(self) -> str:
        return f"{self.kind}, {super().extra_repr()}"


class MeanOverTime(nn.Module):
    """Maps (batch, maps, time) to (batch, maps)."""

    def forward(self, x: Tensor) -> Tensor:
        return x.mean(dim=2)

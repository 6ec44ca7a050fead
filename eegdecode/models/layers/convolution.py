"""Convolution over time."""

import torch
from torch import Tensor
from torch.nn import functional as F


def convolve(
    x: Tensor,
    weight: Tensor,
    bias: Tensor | None,
    stride: int = 1,
    dilation: int = 1,
    padding: int = 0,
    groups: int = 1,
) -> Tensor:
    """`F.conv1d`, faster."""
    x = x[:, :, None].contiguous(memory_format=torch.channels_last)
    y = F.conv2d(x, weight[:, :, None], bias, (1, stride), (0, padding), (1, dilation), groups)
    return y.squeeze(2)

"""Pooling over time."""

import math
from typing import Any

import torch
from torch import Tensor, nn
from torch.autograd.function import once_differentiable
from torch.nn import functional as F

from eegdecode.config.types import Pooling
from eegdecode.models.layers.layout import time_first, time_last
from eegdecode.models.layers.sliding import Sliding


class Pool(Sliding):
    """The maximum or mean of each window."""

    def __init__(self, kind: Pooling, length: int, *, stride: int = 1, dilation: int = 1) -> None:
        super().__init__(length, stride, dilation)
        self.kind = kind

    def forward(self, x: Tensor) -> Tensor:
        x = time_first(x)
        if self.length == 1:
            return time_last(x[:: self.stride])
        function = _Maximum if self.kind == "max" else _Mean
        return time_last(function.apply(x, self.length, self.stride, self.dilation))

    def extra_repr(self) -> str:
        return f"{self.kind}, {super().extra_repr()}"


class MeanOverTime(nn.Module):
    """Maps (batch, maps, time) to (batch, maps)."""

    def forward(self, x: Tensor) -> Tensor:
        return x.mean(dim=2)


class _Maximum(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, length: int, stride: int, dilation: int) -> Tensor:
        image = x.view(1, len(x), 1, -1).permute(0, 3, 1, 2)  # each item's maps as channels
        found = F.max_pool2d(image, (length, 1), (stride, 1), 0, (dilation, 1), return_indices=True)
        y, winners = (part.permute(0, 2, 3, 1).reshape(-1, *x.shape[1:]) for part in found)
        ctx.save_for_backward(winners)
        ctx.n_times = len(x)
        return y.detach()

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
        (winners,) = ctx.saved_tensors
        grad_x = grad.new_zeros(ctx.n_times, *grad.shape[1:])
        return grad_x.scatter_add_(0, winners, grad), None, None, None


def _moving_sum(x: Tensor, length: int, dilation: int) -> Tensor:
    """By doubling, in about log₂(length) passes. Unlike a running sum, it loses no digits."""
    total, covered = x, 1
    for digit in f"{length:b}"[1:]:
        total, covered = total[: -covered * dilation] + total[covered * dilation :], 2 * covered
        if digit == "1":
            total, covered = total[:-dilation].add_(x[covered * dilation :]), covered + 1
    return total


class _Mean(torch.autograd.Function):
    """Windows are made of blocks that none of them cuts, and each block is summed once."""

    @staticmethod
    def forward(ctx: Any, x: Tensor, length: int, stride: int, dilation: int) -> Tensor:
        block = math.gcd(length, stride) if dilation == 1 else 1
        ctx.geometry = len(x), length, stride, dilation, block
        if block > 1:
            x = x[: len(x) // block * block].unflatten(0, (-1, block)).sum(1)
        return _moving_sum(x, length // block, dilation)[:: stride // block] / length

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
        n_times, length, stride, dilation, block = ctx.geometry
        n_blocks, reach = n_times // block, (length // block - 1) * dilation
        spread = grad.new_zeros(n_blocks + reach, *grad.shape[1:])
        torch.div(grad, length, out=spread[reach : n_blocks : stride // block])
        blocks = _moving_sum(spread, length // block, dilation)
        if block == 1:
            return blocks, None, None, None
        grad_x = grad.new_empty(n_times, *grad.shape[1:])
        grad_x[: n_blocks * block].unflatten(0, (-1, block)).copy_(blocks[:, None])
        grad_x[n_blocks * block :] = 0
        return grad_x, None, None, None

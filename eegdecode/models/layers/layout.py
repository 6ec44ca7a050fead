"""The memory layout that the layers keep: time outermost, then batch, then maps.

A shift in time is then a contiguous slice, a dilation is a reshape, and a pass over the data
vectorises over batch × maps however few the maps are.
"""

import torch
from torch import Tensor
from torch.nn import functional as F


def time_first(x: Tensor) -> Tensor:
    """From (batch, maps, time) to a contiguous (time, batch, maps). Free between our layers."""
    if x.is_contiguous():  # PyTorch has a fast copy for two axes only
        return x.flatten(0, 1).T.contiguous().unflatten(1, x.shape[:2])
    return x.permute(2, 0, 1).contiguous()


def time_last(x: Tensor) -> Tensor:
    return x.permute(1, 2, 0)


def padded(x: Tensor, before: int, after: int) -> Tensor:
    """Zeros around the first axis."""
    return F.pad(x, (0, 0) * (x.ndim - 1) + (before, after)) if before or after else x


def compute_dtype(x: Tensor) -> torch.dtype:
    """The type in which products of `x` are taken: autocast's if that is on."""
    device = x.device.type
    casts = torch.is_autocast_enabled(device) and x.dtype != torch.float64
    return torch.get_autocast_dtype(device) if casts else x.dtype

"""A sequence of layers that runs neighbours as one where that is faster."""

import torch
from torch import Tensor, nn

from eegdecode.models.layers.convolution import convolve
from eegdecode.models.layers.linear import SpatialFilter, TemporalFilter


class Chain(nn.Sequential):
    """`nn.Sequential` with the same results, sooner. A slice of a chain is a chain."""

    def forward(self, x: Tensor) -> Tensor:
        layers = list(self)
        match layers:
            case [TemporalFilter() as t, SpatialFilter(groups=1) as s, *rest] if x.ndim == 3:
                weight = torch.einsum("ofc,fk->ock", s.limited_weight(), t.weight[:, 0])
                bias = s.bias
                if t.bias is not None:
                    bias = s.weight.sum(2) @ t.bias + (0 if bias is None else bias)
                x, layers = convolve(x, weight, bias, s.stride, t.dilation, t.padding), rest
        for layer in layers:
            x = layer(x)
        return x

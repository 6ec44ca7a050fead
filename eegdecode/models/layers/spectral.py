"""Convolution as three matrix products, in the Fourier domain of short overlapping tiles.

For a tile x of N samples and a kernel w, the valid outputs are A [(G w) ⊙ (B x)]. B and G take
the real DFT, arranged so that a complex product costs three real ones, and A inverts it. That is
1.5 N products for each pair of maps, where the direct sum takes length × (N − length + 1). At these
sizes a dense matrix transforms faster than an FFT, and needs no change of layout.
"""

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from eegdecode.models.layers.layout import padded

_ROWS_PER_CHUNK = 256  # enough for efficient products, few enough to stay in the CPU's cache
_LONGEST_HOP = 96
_COST_OF_A_VALUE = 12  # writing and reading back one transformed value, in multiplications


class Tiling(NamedTuple):
    cost: float
    """Multiplications for one series of one batch item."""
    hop: int
    """Outputs per tile."""


@lru_cache(256)
def best_tiling(n_outputs: int, length: int, n_in: int, n_out: int) -> Tiling:
    def cost(hop: int) -> float:
        size = hop + length - 1
        each = n_in * n_out + size * n_in + hop * n_out + _COST_OF_A_VALUE * (n_in + n_out)
        return math.ceil(n_outputs / hop) * (3 * size - 1) // 2 * each

    return min(Tiling(cost(hop), hop) for hop in range(1, min(n_outputs, _LONGEST_HOP) + 1))


@lru_cache(64)
def _transforms(hop: int, length: int, dtype: torch.dtype, device: torch.device) -> list[Tensor]:
    """B (products, N), G (products, length) and A (hop, products)."""
    size = hop + length - 1
    with torch.inference_mode(False):  # or a cached tensor could not serve a later training
        steps = torch.arange(size, dtype=torch.float64, device="cpu")
        angles = 2 * math.pi / size * torch.outer(steps[: size // 2 + 1], steps)
        is_real = 2 * steps[: size // 2 + 1] % size == 0
        real, cos, sin = angles[is_real].cos(), angles[~is_real].cos(), angles[~is_real].sin()
        # With X = a + ib and conj(W) = c + id, the products are c(a+b), a(d−c) and b(c+d).
        signal = torch.cat([real, cos - sin, cos, -sin])
        kernel = torch.cat([real, cos, sin - cos, cos + sin])[:, :length]
        inverse = torch.cat([real, 2 * (cos - sin), -2 * sin, -2 * cos])[:, :hop].T / size
        return [matrix.to(dtype).to(device).contiguous() for matrix in (signal, kernel, inverse)]


def spectral_convolve(
    x: Tensor, weight: Tensor, bias: Tensor | None, dilation: int, hop: int
) -> Tensor:
    """Maps (time, batch, n_in) to (time', batch, n_out). The weight is (n_out, n_in, length)."""
    n_out, n_in, length = weight.shape
    with torch.autocast(x.device.type, enabled=False):
        kernel = _transforms(hop, length, weight.dtype, x.device)[1]
        spectra = (kernel @ weight.permute(2, 1, 0).flatten(1)).view(-1, n_in, n_out)
        keep = torch.is_grad_enabled() and weight.requires_grad
        return _TiledProduct.apply(x, spectra.to(x.dtype), bias, length, dilation, hop, keep)


def _tiles(x: Tensor, size: int, hop: int, dilation: int) -> Tensor:
    """A view (size, tiles, series, maps). A dilation interleaves that many series per item."""
    return x.view(len(x) // dilation, -1, x.shape[2]).unfold(0, size, hop).permute(3, 0, 1, 2)


def _chunks(tiles: Tensor) -> Iterator[tuple[slice, ...]]:
    _, n_tiles, n_series, _ = tiles.shape
    rows = _ROWS_PER_CHUNK if tiles.is_cpu else n_tiles * n_series

    def parts(n: int, most: int) -> list[slice]:
        step = math.ceil(n / max(1, round(n / most)))
        return [slice(start, start + step) for start in range(0, n, step)]

    every = [slice(None)]
    return itertools.product(every, parts(n_tiles, max(1, rows // n_series)), parts(n_series, rows))


def _along_time(matrix: Tensor, x: Tensor) -> Tensor:
    """From (time, ..., maps) to (len(matrix), rows, maps)."""
    return (matrix @ x.flatten(1)).view(len(matrix), -1, x.shape[-1])


class _TiledProduct(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any,
        x: Tensor,
        spectra: Tensor,
        bias: Tensor | None,
        length: int,
        dilation: int,
        hop: int,
        keep: bool,
    ) -> Tensor:
        signal, _, inverse = _transforms(hop, length, x.dtype, x.device)
        reach = (length - 1) * dilation
        n_outputs = len(x) - reach
        spare = -n_outputs % (hop * dilation)
        tiles = _tiles(padded(x, 0, spare), hop + length - 1, hop, dilation)
        y = x.new_empty(n_outputs + spare, x.shape[1], spectra.shape[2])
        y_tiles, kept = _tiles(y, hop, hop, dilation), []
        for chunk in _chunks(tiles):
            transformed = _along_time(signal, tiles[chunk])
            target = y_tiles[chunk]
            result = _along_time(inverse, transformed @ spectra).view(target.shape)
            target.copy_(result if bias is None else result.add_(bias.to(x.dtype)))
            if keep:
                kept.append(transformed)
        ctx.save_for_backward(spectra, *kept)
        ctx.geometry = length, dilation, hop, spare
        return y[:n_outputs].detach()  # not as a view, which a caller could not change in place

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
        spectra, *kept = ctx.saved_tensors
        length, dilation, hop, spare = ctx.geometry
        signal, _, inverse = _transforms(hop, length, grad.dtype, grad.device)
        grad_tiles = _tiles(padded(grad.contiguous(), 0, spare), hop, hop, dilation)
        grad_x = grad_spectra = grad_bias = None
        if ctx.needs_input_grad[0]:
            n_inputs = len(grad) + (length - 1) * dilation
            grad_x = grad.new_zeros(n_inputs + spare, grad.shape[1], spectra.shape[1])
            x_tiles, grad_x = _tiles(grad_x, hop + length - 1, hop, dilation), grad_x[:n_inputs]
        if kept:
            grad_spectra = torch.zeros_like(spectra, dtype=torch.promote_types(grad.dtype, torch.float))
        if ctx.needs_input_grad[2]:
            grad_bias = grad.sum(0).sum(0)
        with torch.autocast(grad.device.type, enabled=False):
            for number, chunk in enumerate(_chunks(grad_tiles)):
                products = _along_time(inverse.T, grad_tiles[chunk])
                if grad_spectra is not None:
                    grad_spectra += kept[number].mT @ products
                if grad_x is not None:
                    target = x_tiles[chunk]
                    result = _along_time(signal.T, products @ spectra.mT).view(target.shape)
                    # Tiles overlap, but no `hop` consecutive samples of them do.
                    for part, addend in zip(target.split(hop), result.split(hop), strict=True):
                        part += addend
        return grad_x, grad_spectra, grad_bias, None, None, None, None

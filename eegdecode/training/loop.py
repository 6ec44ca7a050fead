"""The training loop."""

import copy
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from eegdecode.config.schema import Trainer
from eegdecode.config.targets import is_ours
from eegdecode.errors import ConfigError, TrainingError
from eegdecode.training.examples import Examples
from eegdecode.training.losses import classification_loss, regression_loss
from eegdecode.training.optimizer import AdamW

_MAX_NORM, _CLASSIFIER_MAX_NORM = 2.0, 0.5


def choose_device(asked: str) -> torch.device:
    available = {
        "cuda": torch.cuda.device_count(),
        "mps": int(torch.backends.mps.is_available()),
        "cpu": 1,
    }
    if asked == "auto":
        return torch.device(next(name for name, count in available.items() if count))
    device = torch.device(asked)
    if (device.index or 0) >= available[device.type]:
        raise ConfigError(
            f"trainer.device={asked} is not available to PyTorch on this machine. "
            "Use trainer.device=auto."
        )
    return device


def forward(network: nn.Module, inputs: np.ndarray, device: torch.device, precision: str) -> Tensor:
    """The network's outputs as float32 (batch, outputs, positions)."""
    if not is_ours(type(network).__module__):
        inputs = np.ascontiguousarray(inputs)  # others may call `view` on it
    with torch.autocast(device.type, torch.bfloat16, enabled=precision == "bf16"):
        outputs = network(torch.from_numpy(inputs).to(device, torch.float32))
    return (outputs[:, :, None] if outputs.ndim == 2 else outputs).float()


def balanced_batches(n: int, batch_size: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Shuffled batches of near-equal size. None is dropped, so a small set still trains."""
    return np.array_split(rng.permutation(n), steps_per_epoch(n, batch_size))


def steps_per_epoch(n: int, batch_size: int) -> int:
    return max(1, round(n / batch_size))


class Loop:
    """A network, its optimiser, and the updates made so far."""

    def __init__(
        self, network: nn.Module, trainer: Trainer, device: torch.device, seed: int
    ) -> None:
        self.network, self.trainer, self.device = network, trainer, device
        parameters = [item for item in network.parameters() if item.requires_grad]
        self._weights = [item for item in parameters if item.ndim > 1]
        self._optimizer = AdamW(parameters, trainer.lr, trainer.weight_decay)
        self._rng = np.random.default_rng(seed)
        self.epoch = 0

    def run_epoch(self, examples: Examples, on_step: Callable[[float], None]) -> dict[str, float]:
        """Train for one epoch. `on_step` is told the epochs done, with fractions."""
        self.network.train()
        batches = balanced_batches(len(examples), self.trainer.batch_size, self._rng)
        total = torch.zeros((), device=self.device)
        for step, index in enumerate(batches):
            self._set_learning_rate(self.epoch + step / len(batches))
            loss = self._loss(examples, index)
            total += loss.detach() * len(index)
            self._update(loss)
            on_step(self.epoch + (step + 1) / len(batches))
        self.epoch += 1
        if not math.isfinite(mean := total.item() / len(examples)):
            raise TrainingError(
                f"The loss turned NaN or infinite in epoch {self.epoch}. Lower trainer.lr (now "
                f"{self.trainer.lr:g}), or standardise the signal with preprocess=."
            )
        return {"epoch": self.epoch, "train_loss": mean}

    def _set_learning_rate(self, epochs_done: float) -> None:
        if self.trainer.schedule == "cosine":
            share = (1 + math.cos(math.pi * epochs_done / self.trainer.epochs)) / 2
            self._optimizer.lr = self.trainer.lr * share

    def _loss(self, examples: Examples, index: np.ndarray) -> Tensor:
        outputs = forward(self.network, examples.inputs(index), self.device, self.trainer.precision)
        targets = torch.from_numpy(examples.targets(index)).to(self.device)
        return self.loss_of(outputs, targets)

    def loss_of(self, outputs: Tensor, targets: Tensor) -> Tensor:
        if targets.is_floating_point():
            return regression_loss(outputs, targets)
        return classification_loss(outputs, targets, self.trainer)

    def _update(self, loss: Tensor) -> None:
        if self.trainer.l2_penalty:
            loss = loss + self.trainer.l2_penalty * sum(w.square().sum() for w in self._weights)
        self._optimizer.zero_grad()
        loss.backward()
        self._optimizer.step()
        if self.trainer.max_norm:
            limit_norms(self._weights)

    def checkpoint(self) -> dict[str, Any]:
        state = {"network": self.network.state_dict(), "optimizer": self._optimizer.state}
        return copy.deepcopy(state) | {"epoch": self.epoch}

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self.network.load_state_dict(checkpoint["network"])
        self._optimizer.state = copy.deepcopy(checkpoint["optimizer"])
        self.epoch = checkpoint["epoch"]


@torch.no_grad()
def limit_norms(weights: list[nn.Parameter]) -> None:
    """Scale each output filter down to the maximum norm. The last weight is the classifier's."""
    for weight in weights:
        limit = _CLASSIFIER_MAX_NORM if weight is weights[-1] else _MAX_NORM
        weight.copy_(weight.renorm(p=2, dim=0, maxnorm=limit))

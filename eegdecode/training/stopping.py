"""Two-phase early stopping (Schirrmeister et al. 2017)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eegdecode.data.trials import Trials
from eegdecode.errors import ConfigError
from eegdecode.training.decoder import Curve, Progress
from eegdecode.training.examples import Examples
from eegdecode.training.loop import Loop


class Evaluation(NamedTuple):
    loss: float
    error: float
    """The share of wrong trials, or the mean squared error."""


def validation_split(trials: Trials, fraction: float) -> tuple[Trials, Trials]:
    """Hold back the last trials of each subject, or whole patients where labels are theirs."""
    held = np.zeros(len(trials), bool)
    if trials.labels_subjects:
        # A fixed shuffle, as such corpora are often sorted by diagnosis.
        patients = np.random.default_rng(0).permutation(np.unique(trials["subject"]))
        held = trials.table["subject"].isin(patients[: max(1, round(fraction * len(patients)))])
        held = np.asarray(held)
    else:
        for rows in trials.table.groupby("subject").indices.values():
            held[rows[len(rows) - max(1, round(fraction * len(rows))) :]] = True
    if held.all():
        raise ConfigError(
            f"trainer.validation_fraction={fraction:g} leaves none of the {len(trials)} training "
            "trials to train on. Lower it, or use trainer=adamw_cosine."
        )
    return trials.select(np.flatnonzero(~held)), trials.select(np.flatnonzero(held))


def train_in_two_phases(
    loop: Loop,
    trials: Trials,
    examples_of: Callable[..., Examples],
    evaluate: Callable[[Examples], Evaluation],
    progress: Progress,
) -> Curve:
    """Stop on the validation error, then train on with the validation trials included.

    The second phase starts from the best epoch E. It ends once the validation trials' loss is
    below that epoch's training loss, or at epoch 2E.
    """
    trainer = loop.trainer
    fitting, held_back = validation_split(trials, trainer.validation_fraction)
    examples = examples_of(fitting, training=True)
    validation = examples_of(held_back, training=False)
    curve: Curve = []

    def record(point: dict[str, float], phase: int) -> Evaluation:
        result = evaluate(validation)
        curve.append(
            point | {"phase": phase, "valid_loss": result.loss, "valid_error": result.error}
        )
        return result

    best_error, best, improved_at = record({"epoch": 0}, 1).error, loop.checkpoint(), 0
    patience = trainer.patience or trainer.epochs
    while loop.epoch < min(trainer.epochs, improved_at + patience):
        point = loop.run_epoch(examples, lambda done: progress(done / (2 * trainer.epochs)))
        error = record(point, 1).error
        if error < best_error:
            improved_at = loop.epoch
        if error <= best_error:  # a tie moves the checkpoint, but does not renew the patience
            best_error, best = error, loop.checkpoint()

    loop.restore(best)
    best_epoch = loop.epoch
    target = evaluate(examples_of(fitting, training=False)).loss
    examples = examples_of(trials, training=True)
    while loop.epoch < 2 * best_epoch:
        point = loop.run_epoch(examples, lambda done: progress(done / (2 * best_epoch)))
        if record(point, 2).loss < target:
            break
    return curve

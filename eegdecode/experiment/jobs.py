"""The unit of work: one fit, and its score under each test condition."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from eegdecode.config.schema import Condition
from eegdecode.data.trials import Trials
from eegdecode.evaluation.scoring import write_scores
from eegdecode.experiment.progress import ShareWriter
from eegdecode.storage.files import write_json
from eegdecode.storage.store import Store
from eegdecode.training.decoder import FitSettings
from eegdecode.training.fitted import FittedModel

TIMING_FILE = "timing.json"


@dataclass(frozen=True)
class FoldJob:
    store: Store
    settings: FitSettings
    train: Trials
    test: Trials
    fit_key: str
    scores: Mapping[str, Condition]
    """The test conditions, by the key of their score."""

    def run(self) -> None:
        fit = self.store.ensure(self.fit_key, self._fit)
        for key, condition in self.scores.items():
            self.store.ensure(key, partial(self._score, fit, condition))

    def _fit(self, folder: Path) -> None:
        # Scores that outlived a damaged fit would describe other weights than those kept.
        for key in self.scores:
            self.store.discard(key)
        progress, started = ShareWriter(folder), time.perf_counter()
        FittedModel.fit(self.settings, self.train, progress).save(folder)
        write_json(folder / TIMING_FILE, {"fit_seconds": time.perf_counter() - started})
        progress.path.unlink(missing_ok=True)

    def _score(self, fit: Path, condition: Condition, folder: Path) -> None:
        # Always from the stored files, so that a reloaded model gives the stored predictions.
        # The config that led here names the same classes, so they need no further trust.
        write_scores(FittedModel.load(fit, trust=True), self.test, condition, folder)

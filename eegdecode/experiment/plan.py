"""An experiment's folds, the keys of their jobs, and which of them are stored."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from eegdecode.config.signatures import signature_of
from eegdecode.config.targets import TARGET, targets_in
from eegdecode.data.dataset import Dataset
from eegdecode.errors import ConfigError
from eegdecode.evaluation.guards import FoldGuard
from eegdecode.evaluation.protocols import Fold
from eegdecode.experiment.experiment import Experiment
from eegdecode.experiment.jobs import FoldJob
from eegdecode.storage.code import code_digest
from eegdecode.storage.digests import digest
from eegdecode.storage.files import file_name
from eegdecode.training.decoder import FitSettings

_NETWORK_LIBRARIES = ("numpy", "scipy", "torch")
_CLASSICAL_LIBRARIES = ("numpy", "scipy", "scikit-learn", "pyriemann")


@dataclass(frozen=True)
class PlannedFold:
    """One fold with one seed."""

    fold: Fold
    settings: FitSettings
    fit_key: str
    score_keys: dict[str, str]
    """By test condition."""
    other_code: bool
    """The store has this fit from other code only. `store.reuse_other_code` takes that one."""

    @property
    def name(self) -> str:
        return f"{file_name(self.fold.subject)}_fold{self.fold.number}_seed{self.settings.seed}"

    @property
    def keys(self) -> tuple[str, ...]:
        return (self.fit_key, *self.score_keys.values())


@dataclass(frozen=True)
class Plan:
    experiment: Experiment
    dataset: Dataset
    folds: tuple[PlannedFold, ...]
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, experiment: Experiment, dataset: Dataset) -> Self:
        folds = list(experiment.protocol.split(dataset.trials))
        config, guard = experiment.config, FoldGuard(dataset.trials)
        check_job_limit(len(folds) * len(config.seeds), config.compute.max_jobs)
        warnings = dict.fromkeys(warning for fold in folds for warning in guard.check(fold))
        planner = _Planner(experiment, dataset)
        planned = [item for fold in folds for item in planner.with_each_seed(fold)]
        return cls(experiment, dataset, tuple(planned), tuple(warnings))

    def is_stored(self, fold: PlannedFold) -> bool:
        return all(map(self.experiment.store.has, fold.keys))

    @cached_property
    def missing(self) -> list[PlannedFold]:
        """The folds that were not stored when this was first asked."""
        return [fold for fold in self.folds if not self.is_stored(fold)]

    @cached_property
    def to_train(self) -> set[str]:
        """The keys of the missing folds' fits, less those that only lack a score."""
        return {
            fold.fit_key for fold in self.missing if not self.experiment.store.has(fold.fit_key)
        }

    def job(self, planned: PlannedFold) -> FoldJob:
        trials, options = self.dataset.trials, self.experiment.config.conditions.options
        return FoldJob(
            self.experiment.store,
            planned.settings,
            trials.select(planned.fold.train),
            trials.select(planned.fold.test),
            planned.fit_key,
            {key: options[name] for name, key in planned.score_keys.items()},
        )


def check_job_limit(n_fits: int, limit: int) -> None:
    if n_fits > limit:
        raise ConfigError(
            f"This needs at least {n_fits} fits, more than compute.max_jobs={limit}. Raise that "
            "limit, or use fewer seeds, folds or runs."
        )


class _Planner:
    """A key is `kind/settings and data/code`, so entries that differ in code alone lie together."""

    def __init__(self, experiment: Experiment, dataset: Dataset) -> None:
        self._config, self._store, self._dataset = experiment.config, experiment.store, dataset
        config, is_network = experiment.config, experiment.signature.is_network
        self._settings = FitSettings(
            model=config.model,
            regime=config.regime,
            trainer=config.trainer if is_network else None,
            steps=experiment.fold_steps,
            condition=config.conditions.options[config.conditions.train],
            seed=0,
            threads=config.compute.threads,
        )
        self._settings_digest = digest(self._settings.model_dump(mode="json"))
        modules = (
            "eegdecode.training.fitted",
            signature_of(config.model[TARGET]).module,
            *(
                target.rpartition(".")[0]
                for target in targets_in([config.model, *self._settings.steps])
            ),
        )
        libraries = _NETWORK_LIBRARIES if is_network else _CLASSICAL_LIBRARIES
        self._fit_code = code_digest(modules, libraries)
        self._score_code = code_digest(("eegdecode.evaluation.scoring", *modules), libraries)

    def with_each_seed(self, fold: Fold) -> list[PlannedFold]:
        train, test = (self._dataset.fingerprint(rows) for rows in (fold.train, fold.test))
        conditions, planned = self._config.conditions, []
        for seed in self._config.seeds:
            fit_key = f"fits/{digest(self._settings_digest, seed, train)}/{self._fit_code}"
            sibling = None if self._store.path(fit_key).exists() else self._store.sibling(fit_key)
            if sibling and self._config.store.reuse_other_code:
                fit_key = sibling
            score_keys = {
                name: f"scores/{digest(fit_key, conditions.options[name].model_dump(), test)}/"
                + self._score_code
                for name in conditions.test
            }
            settings = self._settings.model_copy(update={"seed": seed})
            planned.append(PlannedFold(fold, settings, fit_key, score_keys, sibling is not None))
        return planned

"""A study's folder, and the numbers in its tables."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from eegdecode.config.validation import validate
from eegdecode.errors import ConfigError
from eegdecode.evaluation.chance import chance_level
from eegdecode.evaluation.statistics import PairedTest, holm, mean_interval, paired_test
from eegdecode.experiment.folders import STUDY_FILE
from eegdecode.experiment.series import Series, series_of
from eegdecode.experiment.sweep import RunSet
from eegdecode.storage.files import damaged
from eegdecode.studies.design import Design, Variant
from eegdecode.studies.layout import CellLayout, TableLayout, lay_out

_IN_PERCENT = ("accuracy", "balanced_accuracy", "crop_accuracy", "sensitivity", "specificity")
_UNDEFINED = (math.nan,) * 3


@dataclass(frozen=True)
class Cell:
    """Its numbers are in `unit`. Unless every fold is done they are NaN; `problem` says why."""

    layout: CellLayout
    unit: str
    chance: float | None
    subjects: pd.Series
    """Each subject's value, or in a table of changes its change."""
    value: float
    ci_low: float
    ci_high: float
    problem: str | None
    test: PairedTest | None
    """Against the baseline."""
    departures: tuple[str, ...]
    simulated: bool
    p_holm: float = math.nan

    @property
    def difference(self) -> float:
        """Ours less the published value."""
        published = self.layout.published
        return self.value - published.value if published else math.nan


@dataclass(frozen=True)
class ResultTable:
    layout: TableLayout
    cells: list[Cell]

    @property
    def departures(self) -> list[str]:
        return list(dict.fromkeys(text for cell in self.cells for text in cell.departures))


class Study(RunSet):
    """The runs of `reproduce`."""

    marker = STUDY_FILE

    @cached_property
    def tables(self) -> list[ResultTable]:
        try:
            layouts = [validate(TableLayout, table, "tables") for table in self.info["tables"]]
        except (ConfigError, KeyError) as error:
            raise damaged(self.path / self.marker, error) from None
        return [ResultTable(layout, self._cells(layout)) for layout in layouts]

    @cached_property
    def _series(self) -> dict[str, list[Series]]:
        return {name: series_of(run, name) for name, run in self.runs.items()}

    def _cells(self, table: TableLayout) -> list[Cell]:
        cells = [self._cell(layout, as_change=table.show == "change") for layout in table.cells]
        adjusted = holm([cell.test.p if cell.test else math.nan for cell in cells])
        return [
            dataclasses.replace(cell, p_holm=p) for cell, p in zip(cells, adjusted, strict=True)
        ]

    def _cell(self, layout: CellLayout, *, as_change: bool) -> Cell:
        unit, scale = ("%", 100) if layout.metric in _IN_PERCENT else ("", 1)
        own = scale * self._by_subject(layout.runs, layout.metric, layout.condition)
        problem, test = self._problem(layout.runs.values(), own, layout.metric), None
        if layout.baseline and not problem:
            other = scale * self._by_subject(
                layout.baseline, layout.metric, layout.baseline_condition
            )
            if not self._problem(layout.baseline.values(), other, layout.metric) and set(
                own.index
            ) == set(other.index):
                test = paired_test(own.to_numpy(float), other[own.index].to_numpy(float))
                own = own - other[own.index] if as_change else own
        if as_change and not (test or problem or layout.is_baseline):
            problem = "no baseline"
        runs = [self.runs[name] for name in layout.runs.values() if name in self.runs]
        chances = {chance_level(layout.metric, len(run.info["data"]["classes"])) for run in runs}
        chance = chances.pop() if len(chances) == 1 else None
        value, low, high = _UNDEFINED if problem else mean_interval(own.to_numpy(float))
        return Cell(
            layout=layout,
            unit=unit,
            chance=None if chance is None else scale * chance,
            subjects=own.iloc[:0] if problem else own,
            value=value,
            ci_low=low,
            ci_high=high,
            problem=problem,
            test=test,
            departures=(*layout.departures, *self._found_departures(layout)),
            simulated=any(run.info["simulated"] for run in runs),
        )

    def _by_subject(self, runs: dict[str, str], metric: str, condition: str | None) -> pd.Series:
        parts = [
            series.by_subject(metric).rename(lambda subject, part=part: f"{part} {subject}".strip())
            for part, name in runs.items()
            for series in self._series.get(name, [])
            if series.condition == (condition or self.runs[name].info["conditions"][0])
        ]
        return pd.concat(parts) if parts else pd.Series(dtype=float)

    def _problem(self, names: Iterable[str], values: pd.Series, metric: str) -> str | None:
        names = list(names)
        if absent := [name for name in names if name not in self.runs]:
            return (
                "failed" if any(self.info["runs"][name]["error"] for name in absent) else "missing"
            )
        folds = [fold["status"] for name in names for fold in self.runs[name].info["folds"]]
        if any(self.runs[name].status == "running" for name in names):
            return "missing"
        if counts := [
            f"{folds.count(kind)} {kind}" for kind in ("failed", "missing") if kind in folds
        ]:
            return f"{', '.join(counts)} of {len(folds)} folds"
        if values.empty:
            return f"no {metric}"
        return (
            f"undefined for {values.isna().sum()} of {len(values)}" if values.isna().any() else None
        )

    def _found_departures(self, layout: CellLayout) -> list[str]:
        """Those that show only in the data."""
        found = []
        for name in set(layout.runs.values()) & set(self.runs):
            data, expected = self.runs[name].info["data"], self.info["subjects"].get(name)
            if not layout.departures and expected not in (None, len(data["subjects"])):
                found.append(
                    f"{data['title']} has {len(data['subjects'])} of its {expected} subjects here"
                )
            if data["skipped"]:
                found.append(
                    f"{len(data['skipped'])} unreadable file(s) of {data['title']} were skipped"
                )
        return sorted(set(found))


def describe(design: Design, variants: Sequence[Variant]) -> dict[str, Any]:
    """What study.json needs so that the folder alone can rebuild the tables."""
    return {
        "title": design.spec.title,
        "smoke": design.smoke,
        "notes": design.spec.notes,
        "subjects": {
            variant.run: level.subjects
            for variant in variants
            for level in design.levels_of(variant.point)
            if level.subjects
        },
        "tables": [table.model_dump(mode="json") for table in lay_out(design, variants)],
    }

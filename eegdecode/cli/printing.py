"""Tables on the terminal."""

import logging
import sys
from collections.abc import Sequence
from typing import Literal

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from eegdecode.cli.main import BAD_INPUT, DONE, FOLD_FAILED
from eegdecode.errors import ConfigError, DataError, EegdecodeError, combined
from eegdecode.experiment.runner import Batch
from eegdecode.experiment.series import Series
from eegdecode.report import blocks, tables

logger = logging.getLogger(__name__)
_MOST_SUBJECTS, _MOST_COLUMNS = 40, 6


def print_table(content: blocks.Table) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for number, name in enumerate(content.header):
        side: Literal["left", "right"] = "left" if number < content.n_labels else "right"
        table.add_column(Text(name), justify=side, overflow="fold")
    for row in content.rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    print(f"\n{content.title}")
    Console(width=None if sys.stdout.isatty() else 1000).print(table)


def print_scores(series: Sequence[Series], metric: str) -> None:
    """Each subject's score, where that fits the screen, then the means."""
    subjects = tables.subject_table(series, metric)
    if 1 < len(subjects.rows) <= _MOST_SUBJECTS and len(series) <= _MOST_COLUMNS:
        print_table(subjects)
    print_table(tables.mean_table(series, metric))


def print_comparisons(tests: pd.DataFrame) -> None:
    if not tests.empty:
        print_table(tables.comparison_table(tests))


def conclude(batch: Batch, folder: object) -> int:
    """Print the warnings and failures of all runs; return the exit code."""
    runs = [outcome.run for outcome in batch.outcomes if outcome.run]
    warned: dict[str, list[str]] = {}
    for run in runs:
        for warning in run.info["warnings"]:
            warned.setdefault(warning, []).append(run.name)
    for warning, names in warned.items():
        logger.warning("%s%s", warning, f" [{'; '.join(names)}]" * (len(names) < len(runs)))
    for run in runs:
        if failed := [fold["name"] for fold in run.info["folds"] if fold["status"] == "failed"]:
            where = run.path / "folds" / failed[0] / "error.txt"
            logger.error(
                "%s: %d of %d folds failed. See %s",
                run.name,
                len(failed),
                len(run.info["folds"]),
                where,
            )
    errors = [
        (outcome.experiment.name, outcome.error) for outcome in batch.outcomes if outcome.error
    ]
    if errors:
        logger.error("%s", combined([EegdecodeError(f"{name}: {error}") for name, error in errors]))
    print(f"\nResults and report.html: {folder}")
    if batch.interrupted:
        raise KeyboardInterrupt
    if any(isinstance(error, ConfigError | DataError) for _, error in errors):
        return BAD_INPUT
    return FOLD_FAILED if errors or any(run.status != "complete" for run in runs) else DONE

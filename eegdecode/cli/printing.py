"""Tables on the terminal."""

import logging
import math
import sys
from collections.abc import Iterable, Sequence

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from eegdecode.cli.main import BAD_INPUT, DONE, FOLD_FAILED
from eegdecode.errors import ConfigError, DataError, EegdecodeError, combined
from eegdecode.evaluation.statistics import stars
from eegdecode.experiment.runner import Batch
from eegdecode.experiment.series import Series, summary

logger = logging.getLogger(__name__)
_MOST_SUBJECTS, _MOST_COLUMNS = 40, 6


def print_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[object]], n_labels: int = 1
) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for number, name in enumerate(header):
        table.add_column(
            Text(name), justify="left" if number < n_labels else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    print(f"\n{title}")
    Console(width=None if sys.stdout.isatty() else 1000).print(table)


def number(value: float | None, digits: str = ".3f") -> str:
    return "–" if value is None or math.isnan(value) else format(value, digits)


def interval(low: float, high: float) -> str:
    return "–" if math.isnan(low) else f"{number(low)} to {number(high)}"


def simulated_mark(series: Iterable[Series]) -> str:
    marks = [item.simulated for item in series]
    return (
        "" if not any(marks) else " (simulated data)" if all(marks) else " (partly simulated data)"
    )


def print_scores(series: Sequence[Series], metric: str) -> None:
    """Each subject's score, where that fits the screen, then the means."""
    mark = simulated_mark(series)
    scores = pd.DataFrame({item.name: item.by_subject(metric) for item in series})
    if 1 < len(scores) <= _MOST_SUBJECTS and len(series) <= _MOST_COLUMNS:
        rows = ([subject, *map(number, values)] for subject, *values in scores.itertuples())
        print_table(f"{metric} per subject{mark}", ["subject", *scores.columns], rows)
    means = summary(series)
    means = means if len(series) == 1 else means[means["metric"] == metric]
    print_table(
        f"Mean over subjects{mark}",
        ["run", "metric", "mean", "95% interval", "chance", "subjects", "folds"],
        (
            [
                *(row["run"], row["metric"], number(row["mean"])),
                *(interval(row["ci_low"], row["ci_high"]), number(row["chance"]), row["n"]),
                f"{row['folds_done']}/{row['folds']}",
            ]
            for row in means.to_dict("records")
        ),
        n_labels=2,
    )


def print_comparisons(table: pd.DataFrame) -> None:
    if table.empty:
        return
    mark = " (simulated data)" * bool(table["simulated"].any())
    print_table(
        f"Wilcoxon signed-rank tests of {table['metric'].iloc[0]}{mark}",
        ["a", "b", "n", "a - b", "95% interval", "p", "p (Holm)", "effect"],
        (
            [
                *(row["a"], row["b"], row["n"], number(row["difference"], "+.3f")),
                *(interval(row["ci_low"], row["ci_high"]), number(row["p"], ".3g")),
                *(
                    number(row["p_holm"], ".3g") + stars(row["p_holm"]),
                    number(row["effect_size"], "+.2f"),
                ),
            ]
            for row in table.to_dict("records")
        ),
        n_labels=2,
    )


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

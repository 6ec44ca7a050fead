"""The page of a study."""

import dataclasses

from eegdecode.report import runs, tables
from eegdecode.report.blocks import Block, Figure, Figures, Notice, Paragraph, Section, Table
from eegdecode.studies.grid import grid_of, is_change
from eegdecode.studies.study import Cell, ResultTable, Study

_RUNS_IN_FULL_WHEN_SMOKING = 2


def study_page(study: Study) -> list[Block]:
    most = _RUNS_IN_FULL_WHEN_SMOKING if study.info["smoke"] else runs.MOST_RUNS_IN_FULL
    notes = [Paragraph(note) for note in study.info["notes"]]
    return [
        *runs.notices(study.runs, study.errors),
        *(_table_section(table) for table in study.tables),
        *[Section("Our choices where the sources are silent", notes)] * bool(notes),
        runs.each_run(study.runs, most),
        *runs.data_section(study.runs.values()),
        runs.reproduction(study.info["command"], study.runs.values()),
    ]


def _table_section(table: ResultTable) -> Section:
    grid = grid_of(table, with_intervals=True)
    lines = [(number > 0, line) for block in grid.blocks for number, line in enumerate(block)]
    minor = frozenset(row for row, (is_minor, _) in enumerate(lines) if is_minor)
    blocks: list[Block] = [
        *map(Notice, grid.above),
        Table(
            "", grid.header, [line for _, line in lines], grid.n_labels, " ".join(grid.below), minor
        ),
    ]
    if figures := _paired_figures(table):
        reference = "no change" if table.layout.show == "change" else "chance"
        caption = f"Grey lines join a subject's values. The dotted line is {reference}."
        blocks.append(Figures(figures, caption))
    if tested := [cell for cell in table.cells if cell.test]:
        blocks.append(
            Section("Paired tests", [_test_table(table, tested)], folded=len(tested) > 12)
        )
    return Section(grid.title, blocks)


def _test_table(table: ResultTable, cells: list[Cell]) -> Table:
    layout = table.layout
    rows = [
        [
            *cell.layout.row,
            *cell.layout.column,
            *tables.cells_of_test(
                dataclasses.asdict(cell.test) | {"p_holm": cell.p_holm}, 1 if cell.unit else 3
            ),
        ]
        for cell in cells
        if cell.test
    ]
    axes = (*layout.row_axes, *layout.column_axes)
    title = f"Against {layout.baseline}{tables.simulated_mark(cell.simulated for cell in cells)}"
    return Table(title, [*axes, *tables.TEST_HEADER], rows, len(axes), tables.TEST_NOTE)


def _paired_figures(table: ResultTable) -> list[Figure]:
    """One figure for each row of the table; for each column if its tests run down the columns."""
    layout = table.layout
    baseline_rows = {cell.layout.row for cell in table.cells if cell.layout.is_baseline}
    by_column = not layout.column_axes or (
        bool(baseline_rows) and any(cell.layout.row not in baseline_rows for cell in table.cells)
    )
    groups: dict[str, dict[str, Cell]] = {}
    for cell in table.cells:
        if not cell.problem and (layout.show == "value" or is_change(table, cell)):
            row, column = (", ".join(labels) for labels in (cell.layout.row, cell.layout.column))
            group, label = (column, row) if by_column else (row, column)
            groups.setdefault(group, {})[label] = cell
    return [_paired_figure(table, group, cells) for group, cells in groups.items()]


def _paired_figure(table: ResultTable, group: str, cells: dict[str, Cell]) -> Figure:
    layout, first = table.layout, next(iter(cells.values()))
    rows = []
    for label, cell in cells.items():
        rows.append(runs.paired_row(label, cell.subjects))
        # A value that is not comparable stays in the table, where its mark stands beside it.
        if (published := cell.layout.published) and not cell.departures:
            rows[-1]["published"] = published.value
    metrics = dict.fromkeys(f"{c.layout.metric}{' (%)' * bool(c.unit)}" for c in cells.values())
    is_difference = layout.show == "change"
    content = {
        "title": (group or layout.title)
        + tables.simulated_mark(c.simulated for c in cells.values()),
        "unit": ", ".join(metrics) + f", change from {layout.baseline}" * is_difference,
        "rows": rows,
        "chance": 0.0 if is_difference else first.chance,
    }
    return Figure(f"{layout.name}_{group}", "paired", content)

"""A result on a terminal."""

from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from app.files.tabulate import tabulate

_MOST_ROWS = 16
_MOST_COLUMNS = 7


def show(result: dict[str, Any]) -> None:
    """Print the summary, the adjustments and the first tables. Long ones are thinned out; --json has everything."""
    console = Console()
    shown = dict(result)
    warnings = shown.pop("warnings", [])
    adjustments = shown.pop("xva", None)
    shown.pop("provenance", None)
    if adjustments:
        shown = {"xva": [{"term": name, **term} for name, term in adjustments.items() if term]} | shown
    for table in tabulate(shown):
        if not table.rows or "." in table.name:
            continue
        step = 1 if table.name == "summary" else -(-len(table.rows) // _MOST_ROWS)
        partial = step > 1 or len(table.columns) > _MOST_COLUMNS
        grid = Table(
            title=table.name, title_justify="left", box=box.SIMPLE, caption="in part; see --json" if partial else None
        )
        for name, value in zip(table.columns[:_MOST_COLUMNS], table.rows[0], strict=False):
            grid.add_column(
                Text(name.replace("_", " ")), justify="left" if isinstance(value, str) else "right", overflow="fold"
            )
        for row in table.rows[::step]:
            grid.add_row(*(Text(_format(value)) for value in row[:_MOST_COLUMNS]))
        console.print(grid)
    for warning in warnings:
        console.print(Text(f"warning: {warning}", style="yellow"))


def _format(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.6g}"
    return "" if value is None else str(value)

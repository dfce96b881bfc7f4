"""Any result as flat tables, for a terminal or a spreadsheet."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

Json = Mapping[str, Any]
SUMMARY_COLUMNS = ["name", "value"]


@dataclass(frozen=True)
class Table:
    name: str
    columns: list[str]
    rows: list[list[Any]]


def tabulate(result: Json) -> list[Table]:
    """Return a summary of the single values, then a table for each list of records and each group of series."""
    lists: dict[str, list[dict[str, Any]]] = {}
    summary = _flatten(result, table="", prefix="", owner={}, lists=lists)
    tables = [Table("summary", SUMMARY_COLUMNS, [[name, value] for name, value in summary.items()])]
    for name, records in lists.items():
        columns = list(dict.fromkeys(column for record in records for column in record))
        tables.append(Table(name, columns, [[record.get(column) for column in columns] for record in records]))
    return tables


def _flatten(
    node: Json, table: str, prefix: str, owner: Json, lists: dict[str, list[dict[str, Any]]]
) -> dict[str, Any]:
    """Return a record's single values by dotted name, and add its lists to `lists`, each row labelled by its owner."""
    flat: dict[str, Any] = {}
    series: dict[str, list[Any]] = {}
    for key, value in node.items():
        if key == "parts" and isinstance(value, dict) and all(isinstance(each, dict) for each in value.values()):
            value = [{"name": cause, **part} for cause, part in value.items()]  # an explain's, each a row
        if isinstance(value, dict):
            flat |= _flatten(value, table=table, prefix=f"{prefix}{key}.", owner=owner, lists=lists)
        elif not isinstance(value, list):
            flat |= {} if value is None else {prefix + key: value}
        elif value and isinstance(value[0], dict):
            name = table + prefix + key
            rows = lists.setdefault(name, [])
            for number, record in enumerate(value, start=1):
                label = {**owner, key: next((record[k] for k in ("id", "factor", "name") if k in record), number)}
                rows.append({**owner, **_flatten(record, table=f"{name}.", prefix="", owner=label, lists=lists)})
        elif value:
            series |= dict(_columns(key, value))
    if series:
        rows = lists.setdefault((table + prefix).rstrip(".") if prefix else table + next(iter(series)), [])
        for i in range(max(map(len, series.values()))):
            rows.append({**owner, **{name: values[i] for name, values in series.items() if i < len(values)}})
    return flat


def _columns(key: str, values: list[Any]) -> Iterator[tuple[str, list[Any]]]:
    if isinstance(values[0], list):
        yield from ((f"{key}.{number}", column) for number, column in enumerate(values, start=1))
    else:
        yield key, values

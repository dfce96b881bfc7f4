"""A result as a file that can stand alone: it says which day it is for, and what it was computed from."""

from typing import Any, NamedTuple

from app.files.export import to_csv, to_xlsx
from app.files.tabulate import Json, Table, tabulate
from app.schemas.errors import InputError, suggest

_NOT_IN_A_SUMMARY = ("/fixings/", "/netting_sets/")  # of which there may be hundreds; the table `inputs` has them


class ResultFile(NamedTuple):
    name: str
    content: bytes


def job_file(job: Json, *, format: str, only: str | None = None) -> ResultFile:
    """`job` is a job that has succeeded, as JSON."""
    about = {"job_id": job["id"], "kind": job["kind"], "finished_at": job["finished_at"]}
    result = job["result"] | about | {"inputs": job["inputs"]}
    return result_file(result, stem=f"{job['kind']}-{job['id']}", format=format, only=only)


def result_file(result: Json, *, stem: str, format: str, only: str | None = None) -> ResultFile:
    """Return all a result's tables, or one. The summary names the stored inputs, and the file's name has the date."""
    tables = tabulate({**result, **_input_names(result["inputs"])})
    if not (chosen := [table for table in tables if only in (None, table.name)]):
        raise InputError("", f"the result has no table '{only}'{suggest(only or '', [table.name for table in tables])}")
    return tables_file(chosen, stem="-".join(filter(None, (stem, result.get("as_of")))), format=format)


def tables_file(tables: list[Table], *, stem: str, format: str) -> ResultFile:
    return ResultFile(f"{stem}.{format}", (to_csv if format == "csv" else to_xlsx)(tables))


def _input_names(inputs: list[Json]) -> dict[str, Any]:
    return {
        "input" + each["pointer"].replace("/", "."): f"{each['id']}@{each['version']}"
        for each in inputs
        if not any(part in each["pointer"] for part in _NOT_IN_A_SUMMARY)
    }

"""Routes that say who is calling, and who did what. `app.access.roles` keeps the audit trail to admins."""

from collections.abc import Iterable
from itertools import chain, islice
from typing import Annotated

from fastapi import Query, Response
from fastapi.responses import StreamingResponse

from app.api.files import DOWNLOAD, download_of
from app.api.routing import Service, Threads, answer, new_router
from app.files.export import csv_in_pieces
from app.files.results import tables_file
from app.files.tabulate import Table
from app.schemas.access import AuditEntry, AuditExportOptions, AuditListOptions, AuditPage, CallerDetails
from app.schemas.errors import InputError
from app.store.identity import current_identity

router = new_router("access")
_MOST_IN_A_WORKBOOK = 100_000


@router.get("/caller", response_model=CallerDetails)
async def get_caller() -> Response:
    """Read the name, role and groups that the service finds in this request's key or token."""
    caller = current_identity()
    groups = None if caller.groups is None else sorted(caller.groups)
    return answer(CallerDetails(name=caller.name, role=caller.role, groups=groups))


@router.get("/audit", response_model=AuditPage)
def list_audit_entries(options: Annotated[AuditListOptions, Query()], service: Service) -> Response:
    """List who wrote, quoted, submitted, cancelled, retired or was refused, newest first. It is for admins."""
    before = None if options.cursor is None else int(options.cursor)
    found = service.stores.audit.page(options, before=before, limit=options.limit + 1)
    listed = found[: options.limit]
    return answer(AuditPage(items=listed, next_cursor=str(listed[-1].number) if len(found) > len(listed) else None))


@router.get("/audit/export", **DOWNLOAD)
async def export_audit_trail(
    options: Annotated[AuditExportOptions, Query()], service: Service, pools: Threads
) -> Response:
    """Download the audit trail, or the entries that pass the filters, newest first. It is for admins."""
    pages = service.stores.audit.pages(options)

    def workbook() -> Response:
        entries = list(islice(chain.from_iterable(pages), _MOST_IN_A_WORKBOOK + 1))
        if len(entries) > _MOST_IN_A_WORKBOOK:
            raise InputError(
                "", f"a workbook takes {_MOST_IN_A_WORKBOOK:,} entries: give since and until, or ask for csv"
            )
        return download_of(tables_file([_table(entries)], stem="audit", format="xlsx"), "xlsx")

    if options.format == "xlsx":
        return await pools.computations.run(workbook)
    first = await pools.computations.run(lambda: next(pages))  # so that a database that is down gives 503
    pieces = csv_in_pieces(map(_table, chain([first], pages)))
    return StreamingResponse(pieces, 200, {"Content-Disposition": 'attachment; filename="audit.csv"'}, "text/csv")


def _table(entries: Iterable[AuditEntry]) -> Table:
    rows = [list(entry.model_dump(mode="json").values()) for entry in entries]
    return Table("audit", list(AuditEntry.model_fields), rows)

"""A flood of refusals is counted, and does not fill the audit trail."""

import asyncio
from types import SimpleNamespace

from app.access import rate_limit
from app.access.refusals import Refusals
from app.schemas.access import AuditFilter
from app.settings import Settings
from app.store.identity import Activity, Denial, Identity
from app.store.stores import Stores


def test_those_that_come_too_fast_are_counted_in_the_next_entry(tmp_path, monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 0.0)
    monkeypatch.setattr(rate_limit, "time", clock)
    stores = Stores(Settings(data_dir=tmp_path))
    stores.database.migrate()
    refusals = Refusals(stores.audit)

    async def refuse(name, times):
        for _ in range(times):
            await refusals.record(Activity(Identity(name, "viewer")), Denial("no"), "/v1/audit")

    asyncio.run(refuse("hasty", 1000))
    asyncio.run(refuse("other", 1))
    clock.monotonic = lambda: 1.0
    asyncio.run(refuse("hasty", 1))
    last, other, *earlier = stores.audit.page(AuditFilter(), before=None, limit=2000)
    assert (len(earlier), other.caller) == (300, "other")
    assert "700 refusals before this one" in last.detail

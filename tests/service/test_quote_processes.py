"""Warm quotes that overlap are shared with a second process, which changes nothing but the time."""

import os
import signal
import time
from multiprocessing import active_children
from multiprocessing.connection import wait

import orjson
import pytest

from app.books.bookkeeper import Bookkeeper
from app.books.quote_processes import QuoteProcesses
from app.books.quoter import Quoter, Stamp
from app.books.resolver import DocumentResolver
from app.books.versions import Writer
from app.quant.xva.block_runner import BlockRunner
from app.schemas.market import Market
from app.schemas.netting import NettingSet
from app.schemas.quotes import QuoteRequest
from app.settings import Settings
from app.store.stores import Stores
from tests.support.requests import market, request, swap

STAMP = Stamp(id="q", caller="me", is_dry_run=False)


def asked(**changes):
    body = request(paths=256, new_trades=[swap("N", **changes)]) | {"market": "m", "netting_set": "s"}
    return QuoteRequest.model_validate(body)


def figures(computed):
    answer = orjson.loads(computed.answer)
    del answer["provenance"]["compute_seconds"], answer["warm"], answer["created_at"]
    return computed.request, answer


@pytest.fixture
def stores(tmp_path):
    stores = Stores(Settings(data_dir=tmp_path, quote_processes=2))
    stores.database.migrate()
    books = Bookkeeper(stores)
    books.put("markets", "m", Market.model_validate(market()), Writer())
    books.put("netting-sets", "s", NettingSet(counterparty="ACME", trades=[swap()]), Writer())
    return stores


def test_a_quote_process_gives_the_gateways_quote_or_none(stores):
    resolver = DocumentResolver(stores.documents, parsed_bytes=10**7, simm_versions={})
    own = Quoter(stores, resolver, cache_bytes=10**8).compute(
        asked(fixed_rate=0.031), STAMP, runner=BlockRunner(), only_if_warm=False
    )
    others = set(active_children())
    processes = QuoteProcesses(stores.settings, {})
    try:
        processes.prepare_for(asked(), STAMP, values=10**7)
        assert set(active_children()) == others  # a large quote is left to the threads

        processes.prepare_for(asked(), STAMP, values=own.values)
        deadline = time.monotonic() + 120
        while (theirs := processes.compute_if_warm(asked(fixed_rate=0.031), STAMP)) is None:
            assert time.monotonic() < deadline
            time.sleep(0.05)
        assert (theirs.was_warm, figures(theirs)) == (True, figures(own))
        assert processes.compute_if_warm(asked(maturity="2020-01-01"), STAMP) is None

        Bookkeeper(stores).book("s", NettingSet(counterparty="ACME", trades=[swap("B")]).trades, Writer())
        assert processes.compute_if_warm(asked(), STAMP) is None  # and never the quote on the old version

        (child,) = set(active_children()) - others
        os.kill(child.pid, signal.SIGSTOP)
        assert processes.compute_if_warm(asked(), STAMP) is None
        assert wait([child.sentinel], timeout=10)  # and not `join`, which races with the pool's own
    finally:
        processes.stop()

"""Too much work is shed, and takes neither all the threads nor all the memory. `benchmarks/` has the full sizes."""

import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest

from benchmarks.measure import peak_megabytes
from benchmarks.memory import batch_of_stored_sets, bytes_stored, quote_and_book, swaption_book
from benchmarks.overload import cold_quotes, flood, large_body, light_requests
from tests.support.requests import MARKET, MODEL, request, swap, swaption

pytestmark = pytest.mark.drill


def test_sixty_cold_quotes_are_shed_while_warm_quotes_reads_and_probes_are_served(start):
    service = start("distributed")
    light = light_requests(service)
    heavy = cold_quotes(service, "cold", swaption_book(350, 2048), 60)
    outcome = flood(service, heavy, light)
    shed = [each for each in outcome.answers if each.status_code == 429]
    given = [each for each in outcome.answers if each.status_code == 200]
    assert len(shed) + len(given) == 60
    assert len(shed) >= 20
    assert all(1 <= int(each.headers["Retry-After"]) <= 60 for each in shed)
    # A light request that waited its turn behind the cold ones would be served once, not many times for each.
    assert len(outcome.seconds["warm quote"]) > 2 * len(given) > 0
    assert f'xvadesk_requests_shed_total{{work="cold quotes"}} {len(shed)}.0' in service.client.get("/metrics").text
    assert service.client.post("/v1/quotes", content=shed[0].request.content).status_code == 200


def test_the_event_loop_goes_on_while_a_large_body_is_checked(start):
    service = start("embedded")
    ((path, body),) = large_body(100_000)
    body = body[:-1] + b', "unknown": 1}'  # refused once all the trades are checked, so nothing else takes time
    answered_at = []
    with ThreadPoolExecutor(1) as pool:
        sent = pool.submit(service.client.post, path, content=body)
        answered_at.append(time.monotonic())
        while not sent.done():
            service.client.get("/healthz")
            answered_at.append(time.monotonic())
            time.sleep(0.01)
    assert [error["pointer"] for error in sent.result().json()["errors"]] == ["/unknown"]
    longest = max(later - earlier for earlier, later in pairwise(answered_at))
    assert longest < 0.35 * (answered_at[-1] - answered_at[0])  # checking is most of the whole


def test_many_large_bodies_take_little_more_memory_than_one(start):
    service = start("embedded")
    light = light_requests(service)
    pid = service.gateway.popen.pid
    before = peak_megabytes(pid)
    flood(service, heavy := large_body(100_000), light)
    one = peak_megabytes(pid) - before
    statuses = {each.status_code for each in flood(service, heavy * 8, light).answers}
    assert {200} <= statuses <= {200, 429}
    assert peak_megabytes(pid) - before < 2 * one


def test_minutes_of_pricing_margin_or_break_even_passes_are_refused(start):
    client = start("embedded").client
    dates = [f"{months}M" for months in range(12, 300, 3)]
    trades = [swaption(str(number), dates, start="1Y", maturity="30Y") for number in range(1000)]
    today = {"market": MARKET, "model": MODEL}
    netted = today | {"netting_set": {"counterparty": "ACME", "trades": trades}}
    quote = request(swap(), paths=2**20, grid="1M", new_trades=[swap("N", maturity="30Y")])
    quote["simulation"]["pfe_quantile"] = 0.99
    for path, body, words in (
        ("prices", today | {"trades": trades}, "fewer swaptions"),
        ("margin/simm", netted, "fewer swaptions"),
        ("capital/sa-ccr", netted, "fewer swaptions"),
        ("quotes", quote, "break-even"),
    ):
        answer = client.post(f"/v1/{path}", json=body)
        assert (answer.status_code, words in answer.json()["detail"]) == (422, True)


def test_quoting_and_booking_on_swaptions_stays_within_the_cache(start):
    service = start("distributed", quote_cache_megabytes=200)
    book = swaption_book(50, 2048)
    first = quote_and_book(service, book, rounds=1)
    many = quote_and_book(service, book, rounds=14)
    assert first.after - first.before > 30  # so fourteen states would overfill the cache twice
    assert many.after - first.after < 200 + 50


def test_a_batch_of_stored_sets_takes_little_memory_and_a_booking_little_storage(start):
    service = start("distributed")
    gateway, worker, result = batch_of_stored_sets(service, 2000, 50)
    assert (len(result["netting_sets"]), result["partial"]) == (2000, False)
    for growth in (gateway, worker):  # five times the sets must fit in a gigabyte
        assert growth.before + 5 * (growth.after - growth.before) < 1000
    sizes = bytes_stored(service, 5000, 50)
    assert sizes["booking"] < sizes["set"] / 100
    assert sizes["job"] < sizes["set"] / 100

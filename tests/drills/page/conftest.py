"""A service whose stored documents are put back before each test, and a page to open on it."""

import pytest

from tests.support.browser import chromium, watched_page
from tests.support.requests import MODEL, market, swap
from tests.support.servers import Deployment


class Desk:
    """Two netting sets, a model and three markets. Monday's market is the latest, and neither first nor last by id."""

    def __init__(self, service, page):
        self.service = service
        self.page = page
        for name, as_of in {"friday": "2026-03-13", "monday": "2026-03-16", "thursday": "2026-03-12"}.items():
            self.store(f"markets/{name}", market(as_of=as_of))
        self.store("models/usual", MODEL)
        self.store_set("North", swap("N1", start="2026-04-15", maturity="2Y"))
        self.store_set("South", swap("S1", maturity="1Y"))

    def store(self, path, document):
        """Write through the API, as someone else would. Return the new version."""
        return self.service.client.put(f"/v1/{path}", json=document).raise_for_status().json()["version"]

    def store_set(self, name, *trades, **terms):
        return self.store(f"netting-sets/{name}", {"counterparty": "ACME", "trades": list(trades)} | terms)

    def read(self, path):
        return self.service.client.get(f"/v1/{path}").raise_for_status().json()

    def booked(self, name="North"):
        """Return the trades that have joined a set's first."""
        return self.read(f"netting-sets/{name}")["trades"][1:]

    def run(self, kind, **body):
        """Return a job once it has ended."""
        answer = self.service.client.post(f"/v1/jobs/{kind}", json=body, headers={"Prefer": "wait=140"})
        return answer.raise_for_status().json()

    def open(self, view):
        self.page.goto(f"{self.service.url}/#{view}")


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def service():
    with Deployment() as deployment:
        yield deployment


@pytest.fixture
def page(browser, service):
    with watched_page(browser, service.url) as page:
        yield page


@pytest.fixture
def desk(service, page):
    return Desk(service, page)

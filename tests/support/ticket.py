"""Filling in the desk page's ticket, and reading what it shows."""

import re

from playwright.sync_api import expect

SETTINGS = {"market": "monday", "model": "usual"}


class Ticket:
    """The ticket under its first quote. The page's timer is off, so that only the test decides when it checks."""

    def __init__(self, desk):
        self.desk = desk
        self.page = desk.page
        self.figures = self.page.locator("#quote")
        self.book_button = self.page.get_by_role("button", name=re.compile("^Book (trade|unwind)"))
        self.page.add_init_script("window.setInterval = () => 0")
        desk.open("quote")
        self._wait_for_quote()

    def field(self, label):
        return self.page.locator(".quoting").get_by_label(label, exact=True)

    def enter(self, terms):
        for label, text in terms.items():
            field = self.field(label)
            if field.evaluate("node => node.tagName") == "SELECT":
                field.select_option(text)
            else:
                field.fill(text)

    def quote(self, terms=None):
        """Enter these terms, by label, and return the stored quote that is then shown."""
        self.enter(terms or {})
        self._wait_for_quote()
        return self.desk.read(f"quotes/{self.figures.get_attribute('data-quote')}")

    def book(self, netting_set="North"):
        """Return the set's last trade after the booking."""
        self.book_button.click()
        expect(self.page.get_by_text(re.compile("^Booked"))).to_be_visible()
        return self.desk.read(f"netting-sets/{netting_set}")["trades"][-1]

    def tile(self, label):
        return self.figures.locator(".tile", has_text=label).locator("strong")

    def prices(self, *trades):
        body = SETTINGS | {"trades": [trade | {"id": str(number)} for number, trade in enumerate(trades)]}
        return self.desk.service.client.post("/v1/prices", json=body).raise_for_status().json()["trades"]

    def _wait_for_quote(self):
        expect(self.figures).to_have_attribute("data-quote", re.compile("."))

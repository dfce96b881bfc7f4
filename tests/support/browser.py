"""Driving the desk page in headless Chromium."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.tools import program

PATIENCE_MILLISECONDS = 60_000
expect.set_options(timeout=PATIENCE_MILLISECONDS)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium", "chromium-browser", "google-chrome"))
        yield browser
        browser.close()


@contextmanager
def watched_page(browser, url):
    """Yield a blank page. It must raise nothing, break no policy and load nothing from outside `url`."""
    faults = []
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(PATIENCE_MILLISECONDS)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
    page.on("request", lambda sent: sent.url.startswith((url, "blob:", "data:")) or faults.append(sent.url))
    yield page
    page.close()
    assert faults == []


def shown(number):
    return f"{number:,.0f}".replace("-", "\u2212")


def go(page, view, netting_set=None):
    if netting_set:
        page.get_by_label("Netting set").select_option(netting_set)
    page.get_by_role("link", name=view, exact=True).click()


def press(within, label):
    within.get_by_role("button", name=label, exact=True).click()


def fill_in(within, texts):
    for label, text in texts.items():
        within.get_by_label(label, exact=True).fill(text)


def tile(page, label):
    return page.locator(".tile", has_text=label)


def card(page, title):
    return page.locator("section.card", has=page.get_by_role("heading", name=title))


def value_book(page):
    press(page, "Value the book")
    expect(page.get_by_text("Revaluation for")).to_be_visible()


def drop(page, text, name="blotter.csv", within=None):
    script = """([text, name]) => {
        const data = new DataTransfer();
        data.items.add(new File([text], name));
        return data;
    }"""
    files = page.evaluate_handle(script, [text, name])
    (within or page).locator(".drop:visible").dispatch_event("drop", {"dataTransfer": files})


class SlowAnswer:
    """Holds back the page's next request to a matching address, as a slow network would."""

    def __init__(self, page, address):
        self.page = page
        self.held = []
        page.route(address, lambda route: route.fallback() if self.held else self.held.append(route))

    def wait_until_asked(self):
        for _ in range(PATIENCE_MILLISECONDS // 20):
            if self.held:
                return
            self.page.wait_for_timeout(20)
        raise TimeoutError("the page did not send the request")

    def deliver(self):
        """Let the answer through, and give the page the time to act on it."""
        route = self.held[0]
        route.fulfill(response=route.fetch(headers=route.request.headers | {"prefer": "wait=140"}))
        self.page.wait_for_timeout(300)

"""One server and one browser for all the page's tests."""

import os
import shutil
import threading
from dataclasses import dataclass

import pytest
import uvicorn
from playwright.sync_api import expect, sync_playwright

from app.api import server
from app.domain.time import DAY, HOUR
from app.services import demo
from app.services.train import train
from tests.api.serving import ADMIN_KEY, serving
from tests.databases import NOW, Clock
from tests.web.plants import HTML_NAME, add_forecasts, add_plant, add_readings, add_weather

# Without these, Chromium calls its maker at every start.
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
TIMEOUT_MS = 30_000
REPORT_VIOLATIONS = (
    "addEventListener('securitypolicyviolation', event =>"
    " reportError(new Error(`${event.violatedDirective} refused ${event.blockedURI}`)))"
)


@dataclass
class Site:
    url: str
    client: object


def add_fleet(context):
    """The demo's plant; `roof`, whose weather is old; `barn`, whose bands miss; and `shed`."""
    demo.load(context)
    train(context, demo.PLANT_ID, "auto", demo.AS_OF, lambda _: None)
    roof = add_plant(context, "roof", name=HTML_NAME, weather_provider="open-meteo")
    barn = add_plant(context, "barn", name="Barn")
    for plant, age, factor in ((roof, 9 * HOUR, 1), (barn, HOUR, 3)):
        add_readings(context, plant, NOW - 20 * DAY, NOW)
        add_weather(context, plant, NOW - 20 * DAY, NOW + 3 * DAY, NOW - age)
        add_forecasts(context, plant, range(NOW - 10 * DAY, NOW, DAY), factor)
    add_plant(context, "shed")


@pytest.fixture(scope="module")
def browser():
    """A window whose zone is none of the plants'. Each test takes tabs, which cost far less."""
    if (path := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no chromium on PATH")
    expect.set_options(timeout=TIMEOUT_MS)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=QUIET)
        window = chromium.new_context(timezone_id="Pacific/Auckland")
        window.set_default_timeout(TIMEOUT_MS)
        window.add_init_script(REPORT_VIOLATIONS)
        window.new_page()  # It keeps the window open between tests.
        yield window
        chromium.close()


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    database = tmp_path_factory.mktemp("web") / "heliodrift.sqlite"
    with serving(f"sqlite:///{database}", Clock()) as client, server.listen("127.0.0.1", 0) as port:
        add_fleet(client.context)
        web = uvicorn.Server(uvicorn.Config(client.app, log_config=None, lifespan="off", ws="none"))
        thread = threading.Thread(target=web.run, args=([port],))
        thread.start()
        yield Site(server.url_of(port), client)
        web.should_exit = True
        thread.join()


@pytest.fixture
def visit(browser, site):
    """Opens an address of the page in a new tab.

    Every visit must end with no script error, no request to another origin, and no key in a URL.
    """
    tabs, requests, faults = [], [], []

    def open_page(address, key=ADMIN_KEY):
        page = browser.new_page()
        tabs.append(page)
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        signed = f"{address}{'&' if '?' in address else '?'}key={key}" if key else address
        page.goto(f"{site.url}/{signed}")
        return page

    yield open_page
    browser.set_offline(False)
    for tab in tabs:
        tab.close()
    assert not faults
    assert all(url.removeprefix("blob:").startswith(f"{site.url}/") for url in requests), requests
    assert not [url for url in requests if ADMIN_KEY in url]

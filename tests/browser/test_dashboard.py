"""The demo in Chromium."""

import csv
import re
import subprocess
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.prerequisites import CHROMIUM, needs_chromium
from tests.processes import TOKEN, get, started, wait_for

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]
expect.set_options(timeout=60_000)


@pytest.fixture
def demo():
    """Gives the link that it prints."""
    with started("demo", "--http-port", 0, "--ocpp-port", 0, stdout=subprocess.PIPE) as process:
        yield next(match[0] for line in process.stdout if (match := re.search(r"http://\S+/login\S+", line)))


@pytest.fixture
def browser_context(demo):
    with sync_playwright() as playwright:
        context = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET).new_context(base_url=demo)
        troubles, origin = [], demo.partition("login")[0]
        context.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        context.on("weberror", lambda error: troubles.append(error.error))
        context.on(
            "request",
            lambda request: request.url.startswith((origin, "data:")) or troubles.append(request.url),
        )
        yield context
        context.close()
        assert troubles == []


@needs_chromium
def test_an_operator_and_a_driver(demo, browser_context):
    page, port = browser_context.new_page(), int(re.search(r":(\d+)/", demo)[1])

    def connector(charger):
        return next(c for c in get(port, "status")["connectors"] if c["charger"] == charger)

    page.goto("/")
    page.keyboard.type(TOKEN)
    page.keyboard.press("Enter")
    expect(page.locator("#flows")).to_contain_text("12 cars")
    expect(page.locator("#circuits")).not_to_have_text(page.locator("#circuits").text_content())

    row = page.locator('[data-connector="GARAGE1/1"]')
    row.get_by_role("button", name="Pause").press("Enter")
    expect(row).to_contain_text("paused by the operator")
    wait_for(lambda: connector("GARAGE1")["limit_a"] == 0)
    page.keyboard.press("Enter")  # the button has kept its focus
    wait_for(lambda: connector("GARAGE1")["limit_a"] >= 6)

    page.get_by_role("link", name="QR codes").click()
    page.get_by_role("link", name="GARAGE1/1").click()
    before_a = connector("GARAGE1")["limit_a"]
    page.get_by_label("Leaving at").fill(f"{datetime.now(UTC) + timedelta(hours=2):%Y-%m-%dT%H:%M}")
    page.get_by_label("distance").fill("200")
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#charge")).to_contain_text(re.compile(r"of 40.0\skWh"))
    wait_for(lambda: connector("GARAGE1")["limit_a"] >= before_a + 3)

    page.goto("/sessions")
    page.get_by_label("Charger").fill("GARAGE1")
    page.get_by_role("button", name="Filter").click()
    page.wait_for_url(re.compile("charger=GARAGE1"))
    with page.expect_download() as download:
        page.get_by_role("link", name="Export CSV").click()
    *sessions, totals = csv.DictReader(download.value.path().open())
    assert {row["charger"] for row in sessions} == {"GARAGE1"} and totals["charger"] == ""

    page.goto("/tags")
    page.get_by_label("Card number", exact=True).fill("<img src=x>")
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#tags")).to_contain_text("<img src=x>")
    page.goto("/chargers/YARD1")
    page.get_by_text("Read its settings").click()
    page.locator("details[open] button").click()
    expect(page.locator("details[open] output")).to_contain_text("status")
    page.on("dialog", lambda question: question.accept())
    page.get_by_role("button", name="Stop charging").click()
    expect(page.locator("#toast")).to_have_text("The charger has accepted the command.")
    page.goto("/activity")
    expect(page.locator("#actions")).to_contain_text("mode paused")
    page.goto("/history")
    expect(page.locator("#empty:visible, #current .main-svg").first).to_be_visible()

    german = browser_context.browser.new_context(
        locale="de-DE", storage_state=browser_context.storage_state()
    )
    tags = german.new_page()
    tags.goto(demo.partition("login")[0] + "tags")
    tags.get_by_label("Kartennummer", exact=True).fill("04A1")
    tags.get_by_label("Üblicher Bedarf").fill("5000")
    tags.get_by_role("button", name="Speichern").click()
    expect(tags.locator("#toast")).to_have_text("Üblicher Bedarf, kWh: Geben Sie höchstens 1000 ein.")
    german.close()

    page.get_by_role("button", name="Log out").click()
    page.wait_for_url("/login")
    page.goto(demo)
    expect(page.get_by_role("heading", name="Overview")).to_be_visible()

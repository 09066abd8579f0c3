"""People and their cards in Chromium."""

import pytest
from playwright.async_api import async_playwright, expect

from gateway.ports.clock import SystemClock
from simulators.devices.vehicle import Car, CarModel
from tests.browser.test_dashboard import QUIET
from tests.harness import live_gateway
from tests.prerequisites import CHROMIUM, needs_chromium
from tests.sites import make_site

CARD, NAME = "04A1B2C7", "<img src=x onerror=alert(1)> Zoë"
expect.set_options(timeout=60_000)


@needs_chromium
@pytest.mark.real_time
async def test_an_unknown_card_is_refused_shown_given_to_a_new_person_and_then_charges(tmp_path):
    site = make_site(authorization={"mode": "list"}, control={"interval_s": 1})
    async with (
        live_gateway(site, tmp_path, SystemClock()) as live,
        live.wallboxes() as virtual,
        async_playwright() as playwright,
    ):
        browser = await playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page, box = await browser.new_page(base_url=str(live.api.base_url)), virtual.boxes["CP1"]
        await page.request.post("/login", form={"token": live.running.token})

        box.plug(Car(CarModel(3, 16), 50), id_tag=CARD)
        await page.goto("/")
        await expect(page.locator("td.why").first).to_contain_text(f"Card {CARD} was refused at")
        await expect(page.get_by_role("link", name="Add it?")).to_be_visible()
        await page.get_by_role("link", name="People").click()
        await expect(page.locator("#seen")).to_contain_text("Refused because it is not on the list")
        await page.get_by_role("link", name="Give to a person").click()
        await page.get_by_label("A new person's name").fill(NAME)
        await page.get_by_role("button", name="Add a person").click()
        await page.locator("#people").get_by_role("link", name=NAME).click()

        await page.get_by_label("Fixed price per kWh").fill("0.335")
        await page.get_by_text("Allowed chargers").click()
        await page.locator("[data-item=chargers][value=CP1]").check()
        await page.get_by_role("button", name="Save").click()
        await expect(page.locator("#toast")).to_have_text("Done.")
        [person] = (await live.get("people"))["people"]
        assert (person["tags"], person["price_per_kwh"], person["chargers"]) == ([CARD], 0.335, ["CP1"])

        box.unplug()
        await page.locator("#link").click()
        await expect(page.locator("h1")).to_have_text(NAME)
        box.plug(Car(CarModel(3, 16), 50), id_tag=CARD)
        await expect(page.locator("#running .chip")).to_have_text("Charging")
        await browser.close()

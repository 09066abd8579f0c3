"""The settings pages in Chromium, on a gateway with a site file."""

import asyncio

import pytest
from playwright.async_api import async_playwright, expect
from websockets import InvalidStatus

from ampgate.site_file.loading import read_site
from simulators.devices.modbus.meters import VirtualMeter
from tests.browser.test_dashboard import QUIET
from tests.gateway.site.editing.edited_site import edited_site
from tests.prerequisites import CHROMIUM, needs_chromium
from tests.signing import SigningMeter

SITE = """\
ocpp: {host: 127.0.0.1, port: 0}
http: {port: 0}
circuits:
  - {id: main, limit_a: 63}  # sealed
chargers:
  - {id: CP1, circuit: main, password: top-secret, quirk_profile: keba}
"""
NAME = "<img src=x> ${HOME}: #3"


@needs_chromium
@pytest.mark.real_time
async def test_an_electrician_adopts_edits_tests_and_undoes(tmp_path):
    async with (
        edited_site(tmp_path, SITE) as live,
        VirtualMeter(lambda: (12.5, 0, 0)) as meter,
        async_playwright() as playwright,
    ):
        browser = await playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page, troubles = await browser.new_page(base_url=str(live.api.base_url)), []
        page.on("pageerror", lambda error: troubles.append(error))
        await page.request.post("/login", form={"token": live.running.token})

        async def press(name, says=None):
            await page.get_by_role("button", name=name, exact=True).click()
            await expect(page.get_by_text(says or "Saved.").first).to_be_visible(timeout=30_000)

        def file():
            return read_site(live.path).site.file

        await page.goto("/settings/chargers")
        with pytest.raises(InvalidStatus):
            async with live.charger("NEW"):
                await asyncio.sleep(0)
        await page.get_by_label("Name").fill(NAME)
        await page.get_by_label("Wiring").select_option(label="One phase, on L2")
        await press("Adopt")
        assert (file().chargers[1].name, file().chargers[1].phases) == (NAME, ("L2",))
        await expect(page.get_by_role("rowheader", name=NAME)).to_be_visible()

        await page.get_by_role("link", name="Edit CP1").click()
        assert "top-secret" not in await page.content()
        await page.get_by_text("More settings").click()
        await page.get_by_label("Current without the gateway").fill("3")
        await press("Save", "Nothing was changed.")
        await expect(page.locator("[data-mistake=fallback_a]")).to_contain_text("Use 0, or at least 6")
        await page.get_by_label("Current without the gateway").fill("8")
        await press("Save", "The wallboxes whose current")
        await page.wait_for_url("**/settings/chargers")
        assert "password: top-secret, quirk_profile: keba, fallback_a: 8}" in live.path.read_text()

        await page.goto("/settings/meters/entry")
        await page.get_by_label("Short ID").fill("grid")
        await page.get_by_label("Make and model").select_option("eastron-sdm630")
        await page.get_by_label("IP address").fill("127.0.0.1")
        await page.get_by_label("Modbus TCP port").fill(str(meter.port))
        await press("Test the device", "Current, A: 12.5 / 0 / 0")
        assert file().meters == ()
        live.path.write_text(live.path.read_text() + "name: By hand\n")
        await press("Save", "edited by hand")
        await press("Load the site file", "The site file was loaded.")
        await press("Save")
        assert (file().name, file().meters[0].port) == ("By hand", meter.port)

        await page.goto("/settings/notifications/entry")
        await page.get_by_label("Address of the receiver").fill("json://127.0.0.1:1/hook")
        await press("Send a test", "The receiver was not reached.")
        await press("Save", "json://***1")

        await page.goto("/settings/tariff")
        await page.get_by_label("Price per kWh").fill("0.3")
        await page.get_by_role("button", name="Add a time").click()
        await page.get_by_label("Sun").uncheck()
        await page.get_by_label("Starts at").fill("22:00")
        await page.locator(".period").get_by_label("Price per kWh").fill("0.2")
        await press("Save")
        (period,) = file().tariff.periods
        assert (period.start, len(period.days), period.price) == ("22:00", 6, 0.2)

        await page.goto("/settings/changes")
        await press("Undo", "No longer in force")
        assert file().tariff.price is None and troubles == []
        await browser.close()


@needs_chromium
@pytest.mark.real_time
async def test_meter_keys_are_entered_and_removed_and_the_navigation_keeps_to_one_line(tmp_path):
    keys = (SigningMeter().key.upper(), SigningMeter().key.upper())
    async with edited_site(tmp_path, SITE) as live, async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page = await browser.new_page(base_url=str(live.api.base_url))
        await page.request.post("/login", form={"token": live.running.token})

        async def enter(text, shown):
            await page.goto("/settings/chargers")
            await page.get_by_role("link", name="Edit CP1").click()
            await page.get_by_text("More settings").click()
            await page.get_by_label("Number of sockets").fill("2")
            await expect(page.get_by_label("Public key of the meter")).to_have_value(shown)
            await page.get_by_label("Public key of the meter").fill(text)
            await page.get_by_role("button", name="Save", exact=True).click()

        await enter(keys[0][:-2], "")
        await expect(page.locator("[data-mistake=meter_key]")).to_contain_text("whole", timeout=30_000)
        for text, shown, saved in ((", ".join(keys), "", keys), ("", ", ".join(keys), ())):
            await enter(text, shown)
            await page.wait_for_url("**/settings/chargers")
            assert read_site(live.path).site.file.chargers[0].meter_key == saved

        for language in ("de", "fr", "nl"):
            await page.set_extra_http_headers({"Accept-Language": language})
            await page.goto("/people")
            await expect(page.locator("html")).to_have_attribute("lang", language)
            tops = await page.locator("header nav a").evaluate_all("links => links.map(a => a.offsetTop)")
            assert len(set(tops)) == 1, language
        await browser.close()

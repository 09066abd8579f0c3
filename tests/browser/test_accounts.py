"""The accounts pages in Chromium."""

import pytest
from playwright.async_api import async_playwright, expect

from gateway.ports.clock import SystemClock
from tests.browser.test_dashboard import QUIET
from tests.harness import live_gateway
from tests.logins import PASSWORD, stranger
from tests.prerequisites import CHROMIUM, needs_chromium
from tests.sites import make_site


@needs_chromium
@pytest.mark.real_time
async def test_an_admin_adds_an_account_and_a_key_and_the_person_changes_their_password(tmp_path):
    async with live_gateway(make_site(), tmp_path, SystemClock()) as live, async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page = await browser.new_page(base_url=str(live.api.base_url))

        async def submit(form, button, **fields):
            for name, value in fields.items():
                await page.locator(f"{form} [name={name}]").fill(value)
            await page.locator(form).get_by_role("button", name=button).click()

        await page.request.post("/login", form={"token": live.running.token})
        await page.goto("/accounts")
        await submit("#new-account", "Add", name="Zoë", password=PASSWORD)
        await expect(page.locator("[data-account='Zoë'] summary")).to_contain_text("Admin")
        await submit("#new-key", "Make a key", name="<b>Grafana</b>")
        await expect(page.locator("#keys")).to_contain_text("<b>Grafana</b>")
        key = await page.locator("#issued code").text_content()
        async with stranger(live, headers={"Authorization": f"Bearer {key}"}) as program:
            assert (await program.get("/api/v1/me")).json()["role"] == "viewer"

        await page.get_by_role("button", name="Log out").click()
        await page.wait_for_url("**/login")
        await submit("main > form", "Log in", name="zoë", password=PASSWORD)
        await page.get_by_role("link", name="Zoë").click()
        await submit(
            "main > form", "Change the password", current_password=PASSWORD, password="another long one"
        )
        await expect(page.get_by_text("Your password is changed")).to_be_visible()
        await browser.close()

"""The statements' pages in Chromium, on the demo's past month."""

import pytest
from playwright.async_api import async_playwright, expect

from ampgate.virtual.demo import running_demo
from gateway.ports.clock import SystemClock
from tests.browser.test_dashboard import QUIET
from tests.gateway.statements.test_papers import pdf_text
from tests.prerequisites import CHROMIUM, needs_chromium


@needs_chromium
@pytest.mark.real_time
async def test_an_operator_assigns_energy_and_downloads_the_statement(tmp_path):
    async with running_demo(tmp_path, SystemClock(), 0, 0) as (running, _), async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page = await browser.new_page(base_url=f"http://127.0.0.1:{running.http_port}")
        await page.request.post("/login", form={"token": running.token})
        await page.goto("/statements")
        await page.get_by_label("Tick all").check()
        await page.locator("#unassigned input").first.uncheck()
        await page.get_by_label("Assign the ticked lines to").select_option(label="Flat 3")
        await page.get_by_role("button", name="Assign").click()
        await expect(page.locator("#unassigned input")).to_have_count(1, timeout=30_000)

        await page.locator("select[name=month]").select_option(index=0)
        await page.get_by_role("button", name="Show this month").click()
        await page.get_by_role("link", name="Flat 3").click()
        await expect(page.get_by_text("assigned to a person afterwards")).to_be_visible(timeout=30_000)
        async with page.expect_download() as download:
            await page.get_by_role("link", name="PDF").click()
        assert "DEMO12" in pdf_text((await (await download.value).path()).read_bytes())
        await browser.close()

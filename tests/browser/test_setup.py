"""From an empty directory to charging cars, in Chromium. AMPGATE_PROGRAM names an installed `ampgate` to try."""

import asyncio
import os
import re
import subprocess
from contextlib import AsyncExitStack

import pytest
from playwright.async_api import async_playwright, expect

from ampgate.site_file.loading import read_site
from drivers.tasks import in_background
from gateway.ports.clock import SystemClock
from gateway.values.phases import total
from simulators.devices.modbus.meters import VirtualMeter
from simulators.devices.vehicle import Car, CarModel
from simulators.devices.wallbox import VirtualWallbox
from tests.browser.test_dashboard import QUIET
from tests.harness import until
from tests.logins import PASSWORD
from tests.prerequisites import CHROMIUM, needs_chromium
from tests.processes import command

FUSE_A, WORST_OTHER_A, BUILDING_A = 50, 26, (14, 8, 8)
WIRINGS = {"WB1": (0, 1, 2), "WB2": (1, 2, 0), "WB3": (2, 0, 1), "WB4": (0, 1, 2)}


@pytest.fixture
def link(tmp_path):
    program, environment = os.environ.get("AMPGATE_PROGRAM"), dict(os.environ)
    if program:
        environment.pop("PYTHONPATH", None)
    flags = ["setup", "--host", "127.0.0.1", "--http-port", "0", "--ocpp-port", "0"]
    arguments = [program, *flags] if program else command(*flags)
    with subprocess.Popen(
        arguments, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            yield next(match[0] for line in process.stdout if (match := re.search(r"http://\S+", line)))
        finally:
            process.kill()


async def press(scope, name):
    await scope.get_by_role("button", name=name, exact=True).click()


async def answer_the_questions(page, meter_port):
    await page.get_by_label("Your name").fill("kim")
    await page.get_by_label("Password").fill(PASSWORD)
    await page.get_by_label("The same again").fill(PASSWORD)
    await page.get_by_label("Name of the site").fill("Garage: <north>")
    await expect(page.get_by_label("Time zone")).to_have_value("Europe/Berlin")
    await press(page, "Continue")

    await page.get_by_label("Rating of the main fuse").fill(str(FUSE_A))
    await press(page, "Continue")

    await page.get_by_label("everything but the chargers").fill(str(WORST_OTHER_A))
    await page.get_by_label("There is a Modbus meter").check()
    await page.get_by_label("Make and model").select_option("eastron-sdm630")
    await page.get_by_label("IP address").fill("127.0.0.1")
    await page.get_by_label("Port").fill(str(meter_port))
    await press(page, "Test the meter")
    await expect(page.locator("#reading")).to_contain_text("L1 14.0 A · L2 8.0 A · L3 8.0 A")
    await press(page, "Continue")


@needs_chromium
@pytest.mark.real_time
async def test_an_electrician_sets_up_a_metered_site_and_changes_it_while_cars_charge(tmp_path, link):
    boxes, highest_a, troubles = {}, [0.0], []

    def load_a():
        return total([BUILDING_A, *(box.current_a() for box in boxes.values())])

    def are_charging(*ids):
        return all(max(boxes[own].current_a()) > 5 for own in ids)

    def file():
        return read_site(tmp_path / "site.yaml").site.file

    async def watch_the_fuse():
        while True:
            highest_a[0] = max(highest_a[0], *load_a())
            await asyncio.sleep(0.1)

    async with AsyncExitStack() as stack:

        async def switch_on(box_id, address):
            boxes[box_id] = VirtualWallbox(box_id, address, SystemClock(), phases=WIRINGS[box_id])
            await stack.enter_async_context(in_background(boxes[box_id].run()))

        meter = await stack.enter_async_context(VirtualMeter(load_a))
        await stack.enter_async_context(in_background(watch_the_fuse()))
        playwright = await stack.enter_async_context(async_playwright())
        browser = await playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        stack.push_async_callback(browser.close)
        page = await browser.new_page(base_url=link, timezone_id="Europe/Berlin", locale="en-GB")
        page.on("pageerror", lambda error: troubles.append(error))
        page.set_default_timeout(60_000)
        await page.goto(link)
        await answer_the_questions(page, meter.port)

        address = await page.locator("#address").text_content()
        first = ("WB1", "WB2", "WB3")
        for box_id in first:
            await switch_on(box_id, address)
        for number, box_id in enumerate(first, 1):
            form = page.locator(f"[data-charger={box_id}]")
            await form.get_by_label("Name").fill(f"Space {number}")
            await form.get_by_label("Grid phases").select_option(
                " ".join(f"L{n + 1}" for n in WIRINGS[box_id])
            )
            await press(form, "Adopt")
        await expect(page.locator("#added").get_by_text("Connected", exact=True)).to_have_count(3)
        await press(page, "Finish")
        await expect(page.locator("#safety")).to_contain_text("unproven")
        await expect(page.get_by_text("install-service")).to_contain_text(str(tmp_path / "site.yaml"))
        await page.get_by_role("link", name="Open the overview").click()
        await expect(page.get_by_role("link", name="Garage: <north>")).to_be_visible()
        assert (file().timezone, file().chargers[1].phases) == ("Europe/Berlin", ("L2", "L3", "L1"))

        for box_id in first:
            boxes[box_id].plug(Car(CarModel(3, 32), 80))
        # More than the fallbacks give, so the meter is in use.
        await until(
            lambda: are_charging(*first) and load_a()[0] > BUILDING_A[0] + FUSE_A - WORST_OTHER_A + 2, 120
        )

        await page.goto("/settings/chargers")
        await page.get_by_role("link", name="Edit Space 1").click()
        await page.get_by_role("textbox", name="Name", exact=True).fill("Visitors")
        await press(page, "Save")
        await expect(page.get_by_role("rowheader", name="Visitors")).to_be_visible()

        await switch_on("WB4", address)
        await press(page, "Adopt")
        await until(lambda: boxes["WB4"].connected, 60)

        await page.get_by_role("link", name="Edit Space 2").click()
        await page.get_by_role("textbox", name="Name", exact=True).fill("A mistake")
        await press(page, "Save")
        await expect(page.get_by_role("rowheader", name="A mistake")).to_be_visible()
        await page.goto("/settings/changes")
        async with page.expect_event("load"):
            await press(page, "Undo")
        assert file().chargers[1].name == "Space 2"

        await page.goto("/")
        await expect(page.locator('[data-connector="WB1/1"]')).to_contain_text("Visitors")
        assert [entry.id for entry in file().chargers] == list(WIRINGS) and are_charging(*first)
    assert highest_a[0] <= FUSE_A + 0.5 and troubles == []

"""What a charger says of itself, or of a tag, stays text wherever it goes."""

import csv
import io
import json
import logging

from prometheus_client.parser import text_string_to_metric_families

from ampgate.running.process import _JsonFormatter, _OneLineFormatter
from tests.harness import live_gateway
from tests.processes import run
from tests.sites import make_site

TAG, VENDOR, CHARGER = "=1+1<b>\n#", "<b>+\n#</b>", '@<b>"+#'


async def test_in_pages_spreadsheets_and_metrics(tmp_path):
    async with live_gateway(make_site(16, [{"id": CHARGER}], name="<b>"), tmp_path) as live:
        async with live.charger("%40%3Cb%3E%22%2B%23") as charger:
            await charger.call("BootNotification", {"chargePointVendor": VENDOR, "chargePointModel": VENDOR})
            start = {
                "connectorId": 1,
                "idTag": TAG,
                "meterStart": 0,
                "timestamp": live.clock.utc_now().isoformat(),
            }
            await charger.call("StartTransaction", start)
            await live.api.put("/api/v1/tags/%3Cb%3E", json={"name": "<b>'"})
            live.gateway.refusals.add("<b>\n", "its id is not in the site file", "127.0.0.1")
            for path in (
                "",
                "chargers",
                "chargers/%40%3Cb%3E%22%2B%23",
                "sessions",
                "tags",
                "activity",
                "codes",
                "history",
            ):
                text = (await live.api.get(f"/{path}?find=&id_tag=")).raise_for_status().text
                assert (
                    "<title>" in text
                    and "&lt;b&gt;" in text
                    and not any(raw in text for raw in ("<b>+", '<b>"', "1<b>", "<b>'", "<b><"))
                ), path
        table = (await live.api.get("/api/v1/sessions.csv")).text
        families = list(text_string_to_metric_families((await live.api.get("/metrics")).text))
    _, row = csv.reader(io.StringIO(table))
    assert row[1] == f"'{CHARGER}" and row[3].startswith("'=1+1") and table.count("\n") == 2
    assert run("export", "--data-dir", tmp_path).stdout.splitlines() == table.splitlines()
    assert all(family.name.startswith("ampgate_") for family in families)
    assert [s.labels for f in families for s in f.samples if f.name == "ampgate_charger_up"] == [
        {"charger": CHARGER}
    ]


def test_in_logs():
    record = logging.makeLogRecord({"msg": "%s", "args": (VENDOR,)})
    assert "\n" not in _OneLineFormatter().format(record) + _JsonFormatter().format(record)
    assert json.loads(_JsonFormatter().format(record))["message"] == VENDOR

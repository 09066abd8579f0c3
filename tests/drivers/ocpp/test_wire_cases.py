"""Frames with faults that real chargers have shown. The values are invented, the expectations model-labelled."""

import json
from pathlib import Path

import pytest

from tests.harness import one_charger

CASES = [json.loads(line) for line in (Path(__file__).parent / "wire_cases.jsonl").read_text().splitlines()]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
async def test_case(tmp_path, case):
    expected, transaction = dict(case["expect"]), None
    async with one_charger(tmp_path, case["protocol"]) as (live, charger):
        for frame, wanted in zip(case["frames"], expected.pop("replies"), strict=True):
            reply = await charger.send(
                frame.replace('"$TX"', str(transaction)).replace("$NOW", charger.now())
            )
            assert wanted in ("any", {3: "result", 4: "error"}[reply[0]] if reply else "none")
            if reply and reply[0] == 3:
                transaction = transaction or reply[2].get("transactionId")
        connector = await live.connector()
    for key, value in expected.items():
        assert connector[key] == (value if key == "status" else pytest.approx(value))

"""Every profile against words written out from the register tables, and against real captures."""

import json

import pytest

from drivers.modbus.profile import KINDS, profile_names
from tests.drivers.modbus.literal_device import probed, sunspec
from tests.prerequisites import REPOSITORY, SHARED, needs_shared

# 230, 231 and 232 V; 10, 20 and 5 A; 2300, -4620 and 1160 W, which add up to -1160 W; 50 Hz; 1000 and 2000 Wh.
VOLTS, AMPS = "4366 0000 4367 0000 4368 0000", "4120 0000 41A0 0000 40A0 0000"
WATTS, TOTAL, HERTZ = "450F C000 C590 6000 4491 0000", "C491 0000", "4248 0000"
WH_1000, WH_2000 = "447A 0000", "44FA 0000"
GAVAZZI = {
    0: "08FC 0000 0906 0000 0910 0000",
    11: "0673 2710 0000 4E20 0000 1388 0000 59D8 0000 4B88 FFFF 2D50 0000",
    40: "D2B0 FFFF",
    51: "01F4 000A 0000",
    78: "0014 0000",
}
METERS = {
    "eastron-sdm630": {0: f"{VOLTS} {AMPS} {WATTS}", 52: TOTAL, 70: f"{HERTZ} 3F80 0000 4000 0000"},
    "carlo-gavazzi-em24": GAVAZZI,
    "carlo-gavazzi-em340": GAVAZZI,
    "carlo-gavazzi-em540": GAVAZZI,
    "janitza-umg": {
        19000: VOLTS,
        19012: AMPS,
        19020: f"{WATTS} {TOTAL}",
        19050: HERTZ,
        19068: WH_1000,
        19076: WH_2000,
    },
    "siemens-pac2200": {
        1: VOLTS,
        13: AMPS,
        25: WATTS,
        55: HERTZ,
        65: TOTAL,
        801: "408F 4000",
        809: "409F 4000",
    },
    "abb-b23": {
        0x5B00: "0000 08FC 0000 0906 0000 0910",
        0x5B0C: "0000 03E8 0000 07D0 0000 01F4",
        0x5B14: "FFFE 3AE0 0003 8270 FFF8 F350 0001 C520",
        0x5B2C: "1388",
        0x5000: "0000 0000 0000 0064 0000 0000 0000 00C8",
    },
    "schneider-iem3000": {
        2999: AMPS,
        3027: VOLTS,
        3053: "4013 3333 C093 D70A 3F94 7AE1 BF94 7AE1",
        3109: HERTZ,
        3203: "0000 0000 0000 03E8 0000 0000 0000 07D0",
    },
    "shelly-pro-3em": {
        1013: "0000 C491",
        1020: "0000 4366 0000 4120 C000 450F",
        1033: "0000 4248",
        1040: "0000 4367 0000 41A0 6000 C590",
        1060: "0000 4368 0000 40A0 0000 4491",
        1162: "0000 447A 0000 44FA",
    },
    "sunspec-meter": sunspec(
        (1, 66, {}),
        (
            203,
            105,
            {3: "03E8 07D0 01F4 FFFE", 8: "08FC 0906 0910", 15: "FFFF 1388 FFFE FF8C 00E6 FE32 0074 0001"}
            | {38: "0000 07D0", 46: "0000 03E8"},
        ),
    ),
    "sunspec-meter-float": sunspec(
        (213, 124, {4: AMPS, 12: VOLTS, 26: f"{HERTZ} {TOTAL} {WATTS}", 60: WH_2000, 68: WH_1000})
    ),
}
MODULES = {4: "FFFF", 10: "0003 5374 4368 6120 3300", 21: "0000", 30: "0004 5374 4469 7343 6861", 41: "2EE0"}
OTHERS = {
    "sunspec-inverter": (
        1,
        sunspec((103, 50, {3: "0064 0064 0064 FFFF", 14: "02B2 0001"})),
        {"power_w": 6900},
    ),
    "sunspec-inverter-float": (1, sunspec((113, 60, {4: AMPS, 22: WH_2000})), {"power_w": 2000}),
    "fronius-gen24": (
        1,
        sunspec((160, 48, MODULES), (124, 24, {8: "15B3", 22: "FFFE"})),
        {"soc_percent": 55.55, "power_w": -1200},
    ),
    "victron-gx": (100, {842: "FB50 0037"}, {"soc_percent": 55, "power_w": -1200}),
    "victron-gx-external": (100, {842: "04B0 0037"}, {"soc_percent": 55, "power_w": 1200}),
    "sma-storage": (
        3,
        {30845: "0000 0037", 31393: "0000 0000 0000 04B0"},
        {"soc_percent": 55, "power_w": -1200},
    ),
    "sungrow-sh": (1, {5213: "FB50 FFFF", 13022: "022B"}, {"soc_percent": 55.5, "power_w": 1200}),
    "sungrow-sh-forced": (1, {5213: "04B0 0000", 13022: "022B"}, {"soc_percent": 55.5, "power_w": -1200}),
    "keba-p30": (
        255,
        {1000: "0000 0003", 1004: "0000 0007", 1008: "0000 3E80", 1016: "0004 C392", 1020: "0038 2700"},
        {"state": "C", "current_a": [16, 0, 0], "power_w": 3680},
    ),
    "alfen-eve": (
        1,
        {320: AMPS, 344: WH_2000, 1201: "4332"},
        {"state": "C", "current_a": [10, 20, 5], "power_w": 2000},
    ),
    "phoenix-ev-eth": (
        255,
        {100: "0042", 114: "0010 0000 0000 0000 0000 0000 0E60 0000", 904: "0001 0001"},
        {"state": "B", "current_a": [16, 0, 0], "power_w": 3680, "energy_wh": 65_537},
    ),
    "phoenix-em-cp-pp-eth": (
        180,
        {100: "0043", 114: "FFFF " * 8, 128: "FFFF FFFF"},
        {"state": "C", "current_a": [None] * 3, "power_w": None, "energy_wh": None},
    ),
}


def test_every_profile_is_tested_here_and_listed_in_the_manual():
    names = {name for kind in KINDS for name in profile_names(kind)}
    manual = (REPOSITORY / "docs/devices.md").read_text()
    assert names == {*METERS, *OTHERS} == {name for name in names if f"`{name}`" in manual}


@pytest.mark.parametrize("profile", METERS)
async def test_a_meter(profile):
    report = await probed(profile, METERS[profile])
    assert (report["current_a"], report["voltage_v"]) == ([10, -20, 5], [230, 231, 232])
    assert [report[key] for key in ("power_w", "frequency_hz", "import_wh", "export_wh")] == [
        -1160,
        50,
        1000,
        2000,
    ]


@pytest.mark.parametrize("profile", OTHERS)
async def test_another_device(profile):
    unit, blocks, expected = OTHERS[profile]
    report = await probed(profile, blocks, unit)
    assert {key: report[key] for key in expected} == expected


def capture(name):
    document = json.loads((SHARED / f"data/modbus/{name}.json").read_text())
    return document, {block["start"]: block["words"] for block in document.get("blocks", ())}


def frames(device, origin=""):
    found = [
        f for f in capture("issue_frames")[0]["frames"] if device in f["device"] and origin in f["origin"]
    ]
    return {frame["start"]: frame["words"] for frame in found}


@needs_shared
async def test_the_sdm630_capture():
    document, blocks = capture("eastron_sdm630")
    report, stated = await probed("eastron-sdm630", blocks, fill=False), document["expected_upstream"]
    for key, name in (("current_a", "current_l{}_A"), ("voltage_v", "voltage_l{}_V")):
        assert report[key] == [stated[name.format(phase)] for phase in (1, 2, 3)]
    ours = [report["power_w"], report["frequency_hz"], report["import_wh"] / 1000, report["export_wh"]]
    assert ours == pytest.approx(
        [stated[key] for key in ("power_W", "frequency_Hz", "import_kWh", "export_kWh")], abs=0.01
    )
    assert report["warnings"] == []


@needs_shared
@pytest.mark.parametrize(("name", "model"), [("sunspec_fimer_pvs", "103"), ("sunspec_sma_sunnyboy36", "101")])
async def test_the_sunspec_captures(name, model):
    document, blocks = capture(name)
    report = await probed("sunspec-inverter", blocks, fill=False)
    ours = [
        report["current_a"][0],
        report["voltage_v"][0],
        report["power_w"],
        report["frequency_hz"],
        report["export_wh"],
    ]
    assert ours == list(document["decoded_here"][model].values())
    assert not (await probed("fronius-gen24", blocks, fill=False))["ok"]  # no model 124, or sentinels in it


@needs_shared
async def test_the_frames_that_users_posted():
    phoenix = await probed("phoenix-em-cp-pp-eth", frames("Phoenix"), 180)
    assert [phoenix[key] for key in ("state", "power_w", "energy_wh")] == ["C", 5570, 15_623_700]
    alfen = await probed("alfen-eve", frames("Alfen"))
    assert (alfen["state"], alfen["energy_wh"]) == ("B", 302_806)
    assert (await probed("keba-p30", frames("KEBA", "17712"), 255))["energy_wh"] == 2_164_154
    assert (await probed("keba-p30", frames("KEBA"), 255))["energy_wh"] is None  # its code says: no meter
    sungrow = await probed("sungrow-sh", frames("Sungrow"), fill=False)
    assert (sungrow["power_w"], sungrow["soc_percent"]) == (-184, 69.4)
    for origin, header, name, power_w in (
        ("16256", 40263, {}, 2609.8),
        ("15200", 40253, {40264: "5374 4368 6120"}, 106.92),
    ):
        # The second frame is of a PV module, so it is renamed to be read as the battery's.
        chain = sunspec((1, header - 40004, {}), (160, 88, {71: "5374 4469 7343"}), (124, 24, {}))
        assert (await probed("fronius-gen24", chain | frames("GEN24", origin) | name))["power_w"] == power_w

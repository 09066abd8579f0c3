"""Seeded edits through the API, sound and unsound. AMPGATE_EDIT_SEEDS=N tries more of them."""

import json
import os
import random
import re
from urllib.parse import quote

import pytest

from ampgate.site_file.loading import read_site
from gateway.site.model import ChargerEntry
from gateway.text_files import decode_text, encoding_of
from tests.gateway.site.editing.edited_site import edited_site
from tests.gateway.site.editing.layouts import LAYOUTS

EDITS = 25
TEXTS = (
    "Flat 3",
    "${LEAK}",
    "$${LEAK}",
    "a: b #c",
    "*box",
    "&x [1, {2}]",
    "<script>alert(1)</script>",
    'it\'s "so" \\n',
    "null",
    "007",
    "- yes",
    "Zoë\u00a0→ 🔌",
    "!!python/object x",
    "\u201cquoted\u201d",
)
SECRETS = ("literal#secret", "sent-secret", "hook-secret", "from-the-environment", "must-not-be-read")


def some(rng, **choices):
    return {key: rng.choice(values) for key, values in choices.items() if rng.random() < 0.4}


def random_edit(rng):
    charger = some(
        rng,
        name=(*TEXTS, None),
        max_a=(10, 16, 20.5, 32, None, 3),
        phases=(["L1"], ["L3", "L1", "L2"], ["L2", "L3"], None),
        password=("sent-secret ${LEAK}", None),
        auto_start=(True, False, None),
    ) | {"circuit": rng.choice(("main", "main", "garage", "shed"))}
    periods = [{"start": f"{hour}:00", "price": rng.random()} for hour in range(rng.randrange(3))]
    route, body = rng.choice(
        [
            *[(f"chargers/{quote(rng.choice(('CP1', 'CP2', 'CP3', 'CP4', 'CP5', '#6: x')))}", charger)] * 6,
            (
                f"circuits/{rng.choice(('garage', 'shed'))}",
                {"parent": "main", "limit_a": rng.choice((20, 40, -1))} | some(rng, name=TEXTS),
            ),
            ("meters/grid", {"profile": "abb-b23", "host": "127.0.0.1", "port": 1} | some(rng, unit=(1, 2))),
            ("tariff", {"price": 0.3, "periods": periods} | some(rng, currency=("€", "CHF"))),
            ("solar", some(rng, start_after_s=(0, 60), stop_after_s=(5, None))),
            ("general", some(rng, name=TEXTS, language=("de", "nl", None))),
            (
                f"notifications/{rng.randint(1, 2)}",
                {"url": "json://127.0.0.1:1/hook-secret", "after_s": 9999},
            ),
        ]
    )
    method = rng.choice(("PUT", "PUT", "PATCH", "PATCH", "DELETE"))
    return (
        ("POST", "undo", None)
        if rng.random() < 0.08
        else (method, route, None if method == "DELETE" else body)
    )


def parts(file):
    found = {"general": (file.name, file.language), "tariff": file.tariff, "solar": file.solar}
    for section in ("chargers", "circuits", "meters"):
        found |= {f"{section}/{quote(entry.id)}": entry.model_dump() for entry in getattr(file, section)}
    return found


@pytest.mark.parametrize("seed", range(int(os.environ.get("AMPGATE_EDIT_SEEDS", "1"))))
@pytest.mark.parametrize("layout", LAYOUTS)
async def test_random_edits_keep_the_file_whole_and_can_all_be_undone(tmp_path, layout, seed):
    rng, original = random.Random(f"{layout} {seed}"), LAYOUTS[layout]
    comments = set(re.findall(r"(?<!\S)# (?!not a).*", decode_text(original, "").text))
    async with edited_site(tmp_path, original) as live:
        file, made = read_site(live.path).site.file, 0
        for _ in range(EDITS):
            (method, route, body), data_before, before = random_edit(rng), live.path.read_bytes(), parts(file)
            answer = await live.edit(method, route, body)
            data = live.path.read_bytes()
            text = decode_text(data, "").text
            assert answer.status_code < 500 and answer.json().get("obstacle") != "layout", (
                method,
                route,
                body,
                text,
            )
            assert not any(secret in answer.text for secret in SECRETS)
            if answer.is_error:
                assert data == data_before
                continue
            made += 1
            file = read_site(live.path).site.file
            assert file == live.gateway.live_site.stated.file and "must-not-be-read" not in repr(file)
            assert [comment for comment in comments if comment not in text] == []
            assert encoding_of(data) == encoding_of(original)
            assert (b"\r" in data) == (b"\r" in original)
            if layout.startswith("JSON"):
                json.loads(text)
            if route == "undo":
                continue
            after = parts(file)
            assert {key for key in before | after if before.get(key) != after.get(key)} <= {route}
            if method == "PUT" and route.startswith("chargers"):
                stated = {key: value for key, value in body.items() if value is not None}
                if "password" not in body and route in before:
                    stated["password"] = before[route]["password"]
                assert after[route] == ChargerEntry(id=after[route]["id"], **stated).model_dump()
        assert made >= EDITS // 5
        everything = json.dumps(
            [await live.get("site"), await live.get("site/changes"), await live.get("actions")]
        )
        assert not any(secret in everything for secret in SECRETS)
        while (await live.edit("POST", "undo")).is_success:
            pass
        assert live.path.read_bytes() == original

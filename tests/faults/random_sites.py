"""Random site files, as the keys that `make_site` takes, and the edits that an operator makes to them."""

from tests.sites import ROTATIONS, metered

POLICIES = ("dwfq", "dwfq", "equal", "fcfs", "edf", "llf", "proportional", "wfq")
CONTROL_CHOICES = {"interval_s": (10, 30, 60), "lease_s": (120, 300), "policy": POLICIES}
TWIN_SHARE = 0.3  # of the chargers on a wide day


def plain_keys(rng):
    limit_a, count = rng.choice((20, 25, 32, 40)), rng.randint(3, 5)
    keys = (
        metered(limit_a + 10, rng.choice((10, 18)))
        if rng.random() < 0.5
        else {"circuits": [{"id": "main", "limit_a": limit_a}]}
    )
    if "meters" in keys and rng.random() < 0.35:
        sizes = {"max_charge_kw": 7, "max_discharge_kw": 7, "feeds_cars": rng.random() < 0.5}
        keys["batteries"] = [
            {
                "id": "b",
                "circuit": "main",
                "profile": "fronius-gen24",
                "host": "127.0.0.1",
                "port": 503,
                **sizes,
            }
        ]
    keys["circuits"].append({"id": "row", "parent": "main", "limit_a": rng.choice((16, 20, 32))})
    chargers = [
        {
            "circuit": rng.choice(("main", "row")),
            "phases": ROTATIONS[n % 3][: rng.choice((1, 3, 3, 3))],
            "max_a": rng.choice((16, 32)),
        }
        for n in range(count)
    ]
    control = {name: rng.choice(choices) for name, choices in CONTROL_CHOICES.items()} | {"turn_s": 300}
    return {"chargers": chargers, "control": control, **keys}


def wide_keys(rng):
    """As many connectors as a plain site has, or one more, and some chargers have two of them."""
    keys = plain_keys(rng)
    wanted, count, chargers = len(keys["chargers"]), 0, []
    for charger in keys["chargers"]:
        if count < wanted:
            chargers.append(charger | {"connectors": 2 if rng.random() < TWIN_SHARE else 1})
            count += chargers[-1]["connectors"]
    return keys | {"chargers": chargers}


def edited(keys, rng):
    """The new keys, and what has changed. Fuses and wiring never do."""
    name = rng.choice((*CONTROL_CHOICES, "lease_s", "priority", None))
    if name is None:
        return keys, "the same file"
    if name == "priority":
        chargers = [charger | {"priority": rng.choice((0, 0, 1, 9))} for charger in keys["chargers"]]
        return keys | {"chargers": chargers}, f"priorities {[charger['priority'] for charger in chargers]}"
    value = rng.choice([other for other in CONTROL_CHOICES[name] if other != keys["control"][name]])
    return keys | {"control": keys["control"] | {name: value}}, f"{name} {value}"

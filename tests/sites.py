"""Sites for tests, built from the same keys as a site file."""

import json

from ampgate.site_file.loading import site_from_text

ROTATIONS = (["L1", "L2", "L3"], ["L2", "L3", "L1"], ["L3", "L1", "L2"])


def site_text(limit_a=32, chargers=2, *, circuits=None, **sections):
    """`chargers` is a count of rotated chargers named CP1, CP2, ..., or a list of their further keys."""
    if isinstance(chargers, int):
        chargers = [{"phases": ROTATIONS[index % 3]} for index in range(chargers)]
    return json.dumps(
        {
            "ocpp": {"host": "127.0.0.1", "port": 0},
            "http": {"port": 0},
            "circuits": circuits or [{"id": "main", "limit_a": limit_a}],
            "chargers": [{"id": f"CP{n}", "circuit": "main", **keys} for n, keys in enumerate(chargers, 1)],
            **sections,
        }
    )


def make_site(*args, **keys):
    return site_from_text(site_text(*args, **keys), "test site").site


def metered(limit_a, other_load_a, port=502):
    """The keys of a main circuit with a meter on this machine."""
    return {
        "circuits": [{"id": "main", "limit_a": limit_a, "meter": "grid", "other_load_a": other_load_a}],
        "meters": [{"id": "grid", "profile": "eastron-sdm630", "host": "127.0.0.1", "port": port}],
    }

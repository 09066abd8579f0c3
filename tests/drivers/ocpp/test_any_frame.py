"""No frame crashes a handler, breaks a cycle or costs the connection its state."""

import copy
import json

from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.ocpp.server import DIALECTS
from simulators.virtual_time import run_in_virtual_time
from tests.drivers.ocpp.fuzzing import CASES, SEPARATOR, feed, seed_of

SESSIONS = [seed_of(case).split(SEPARATOR) for case in CASES]
ACTIONS = sorted({action for dialect in DIALECTS.values() for action in dialect.handlers})
EXTREMES = [
    2**63,
    -(2**63),
    10**30,
    1e308,
    "",
    "9" * 400,
    "0001-01-01T00:00:00+23:59",
    "2200-12-31T23:59:59-23:59",
]
values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-3, 70)
    | st.floats()
    | st.text(max_size=8)
    | st.sampled_from(EXTREMES),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["id", "value", "unit"]), inner)
    ),
    max_leaves=4,
)
PERIOD = {"startPeriod": 0, "limit": 8, "numberPhases": 3}
SCHEDULE = {
    "startSchedule": "2026-01-05T08:00:00Z",
    "duration": 60,
    "chargingRateUnit": "W",
    "chargingSchedulePeriod": [PERIOD],
}
NEEDS = {"departureTime": "2026-01-05T12:00:00Z", "acChargingParameters": {"energyAmount": 1}}
FURTHER = [
    [
        2,
        "a",
        "NotifyChargingLimit",
        {"evseId": 1, "chargingLimit": {"chargingLimitSource": "SO"}, "chargingSchedule": [SCHEDULE]},
    ],
    [2, "b", "NotifyEVChargingNeeds", {"evseId": 1, "chargingNeeds": NEEDS}],
]


def places(node):
    for key in range(len(node)) if isinstance(node, list) else node if isinstance(node, dict) else ():
        yield node, key
        yield from places(node[key])


def is_json(frame):
    try:
        return bool(json.loads(frame))
    except ValueError:
        return False


@settings(max_examples=300)
@given(st.sampled_from(SESSIONS), st.data())
def test_sessions_with_any_fields_replaced(frames, data):
    parsed = [json.loads(frame) for frame in frames if is_json(frame)] + copy.deepcopy(FURTHER)
    for node, key in data.draw(
        st.lists(st.sampled_from([p for frame in parsed for p in places(frame)]), max_size=8)
    ):
        node[key] = data.draw(values | st.sampled_from(ACTIONS))
    run_in_virtual_time(feed([json.dumps(frame).encode() for frame in parsed]))


@given(st.sampled_from(SESSIONS), st.data())
def test_sessions_with_any_bytes_damaged(frames, data):
    damaged = []
    for frame in frames:
        at = data.draw(st.integers(0, len(frame)))
        damaged.append(
            frame[:at] + data.draw(st.binary(max_size=3)) + frame[at + data.draw(st.integers(0, 20)) :]
        )
    run_in_virtual_time(feed(damaged))

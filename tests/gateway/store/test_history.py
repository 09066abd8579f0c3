import asyncio
from contextlib import closing

import pytest

from gateway.site.model import StorageSettings
from gateway.store import samples
from gateway.store.opening import open_for_writing
from gateway.store.records import MeanSample
from gateway.store.samples import DAY_S
from tests.harness import one_charger
from tests.raw_charger import currents


async def test_minute_means_of_a_session_can_be_read_back(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        transaction = await charger.start()
        await asyncio.sleep(1)
        for _ in range(20):
            await charger.report(transaction, currents(15, 0, 0))
            await asyncio.sleep(10)
        points = (await live.get("history", series="connector/CP1/1"))["points"]
    assert [(p["time"][11:16], p["current_a"], p["limit_a"]) for p in points] == [
        (minute, [15, 0, 0], 16) for minute in ("08:00", "08:01", "08:02")
    ]


@pytest.mark.parametrize(
    ("settings", "most_rows"), [({"detail_days": 1, "keep_days": 3}, 1800), ({"max_samples": 1000}, 1000)]
)
def test_old_samples_are_thinned_to_their_means_and_then_dropped(tmp_path, settings, most_rows):
    with closing(open_for_writing(tmp_path / "db")) as db:
        for day in range(8):
            minutes = range(day * DAY_S, (day + 1) * DAY_S, 60)
            samples.add(
                db, (MeanSample(60, at_s, "s", 60, at_s // 60 % 15, None, 0, 0, 0) for at_s in minutes)
            )
            while samples.tidy(db, StorageSettings(**settings), (day + 1) * DAY_S):
                pass
        assert db.execute("SELECT count(*) FROM samples").fetchone()[0] <= most_rows
        means = samples.between(db, "s", 5 * DAY_S, 8 * DAY_S, 900)
    assert (len(means), {(mean.l1_a, mean.l2_a) for mean in means}) == (3 * 96, {(7, None)})

import shutil
import sqlite3
from contextlib import closing

import pytest

from gateway.errors import InputError, StartError
from gateway.store.backup import back_up
from tests.harness import one_charger


@pytest.mark.parametrize("sessions_before", [0, 1])
async def test_a_restored_copy_issues_no_transaction_id_again(tmp_path, sessions_before):
    (restored := tmp_path / "restored").mkdir()
    async with one_charger(tmp_path) as (_, charger):
        issued = [await charger.start(meterStart=n) for n in range(sessions_before)]
        assert back_up(tmp_path / "ampgate.db", restored / "ampgate.db") == sessions_before
        issued.append(await charger.start(meterStart=10))
    async with one_charger(restored) as (_, charger):
        assert await charger.start(meterStart=20) > max(issued)


async def test_one_copy_restored_again_and_again_issues_no_transaction_id_twice(tmp_path):
    async with one_charger(tmp_path):
        back_up(tmp_path / "ampgate.db", copy := tmp_path / "copy.db")
    issued = []
    for directory in (tmp_path, tmp_path, tmp_path, tmp_path / "new-disk", tmp_path / "another"):
        directory.mkdir(exist_ok=True)
        for file in directory.glob("ampgate.db*"):
            file.unlink()
        shutil.copy(copy, directory / "ampgate.db")
        async with one_charger(directory) as (_, charger):
            issued.append(await charger.start(meterStart=len(issued)))
    assert len(set(issued)) == 5 and issued[:3] == sorted(issued[:3]) and max(issued) < 2**31
    async with one_charger(directory) as (_, charger):  # a plain restart skips nothing
        assert await charger.start(meterStart=99) == issued[-1] + 1


async def test_damage_inside_the_file_stops_a_backup_and_a_start_with_the_cure(tmp_path):
    async with one_charger(tmp_path):
        path = tmp_path / "ampgate.db"
    with closing(sqlite3.connect(path)) as db:
        page, size = db.execute(
            "SELECT rootpage, page_size FROM sqlite_master, pragma_page_size WHERE name = 'connectors'"
        ).fetchone()
    with path.open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(b"\xff" * size)
    with pytest.raises(InputError, match="Restore an earlier copy"):
        back_up(path, tmp_path / "copy.db")
    assert not (tmp_path / "copy.db").exists()
    with pytest.raises(StartError, match="restore a copy"):
        async with one_charger(tmp_path):
            pass

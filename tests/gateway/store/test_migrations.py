import sqlite3
from contextlib import closing

import pytest

from gateway.errors import InputError
from gateway.store.database import Database
from gateway.store.migrations import migrate

STEPS = ("CREATE TABLE t (a); INSERT INTO t VALUES (1)", "ALTER TABLE t ADD COLUMN b DEFAULT 2")


def migrated(path, steps):
    with closing(sqlite3.connect(path)) as connection:
        migrate(connection, path, steps)
        return connection.execute("SELECT * FROM t").fetchall()


def test_an_older_file_is_brought_up_to_date_and_a_copy_is_kept(tmp_path):
    migrated(tmp_path / "db", STEPS[:1])
    assert migrated(tmp_path / "db", STEPS) == [(1, 2)]
    assert migrated(tmp_path / "db.schema-1", STEPS[:1]) == [(1,)]


def test_a_step_that_fails_changes_nothing(tmp_path):
    migrated(tmp_path / "db", STEPS[:1])
    with pytest.raises(sqlite3.Error):
        migrated(tmp_path / "db", (STEPS[0], "DELETE FROM t; NONSENSE"))
    assert migrated(tmp_path / "db", STEPS) == [(1, 2)]


def test_a_newer_file_is_refused(tmp_path):
    migrated(tmp_path / "db", STEPS)
    with pytest.raises(InputError, match="newer Ampgate"):
        migrated(tmp_path / "db", STEPS[:1])


def test_files_of_other_programs_are_refused_and_left_as_they_are(tmp_path):
    (tmp_path / "text").write_text("not a database" * 100)
    with closing(sqlite3.connect(tmp_path / "other")) as connection:
        connection.execute("CREATE TABLE t (a)")
    for path in (tmp_path / "text", tmp_path / "other"):
        before = path.read_bytes()
        with pytest.raises(InputError, match="--data-dir"):
            Database(path)
        assert path.read_bytes() == before

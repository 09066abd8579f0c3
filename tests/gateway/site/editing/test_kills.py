"""The editor's process is killed at each step of saving a change."""

import asyncio
import os
import signal
import subprocess
import sys
from datetime import datetime
from itertools import count
from pathlib import Path

from ampgate.site_file.loading import read_site
from gateway.site.editing.changes import Change
from gateway.site.editing.editor import SiteEditor
from tests.gateway.site.editing.layouts import BY_HAND
from tests.prerequisites import REPOSITORY

CHANGED = BY_HAND.replace("'Garage #1'", "'Depot'")
RENAMING = Change("patch", "general", body={"name": "Depot"})


class SiteWithoutDevices:
    def __init__(self, path):
        self.turn, self.stated = asyncio.Lock(), read_site(path).site

    def check(self, source):
        return read_site(source.path, data=source.data)

    def refuse_obstacles(self, site):
        pass

    async def put_in_force(self, site):
        self.stated = site


def editor_in(directory):
    site = SiteWithoutDevices(directory / "site.yaml")
    return SiteEditor(site, directory, lambda *_: None, datetime.now, has_file=True)


def change_and_die(editor, steps):
    """Dies after that many of the calls that open, sync or rename a file."""
    calls = count(1)

    def deadly(call):
        def counted(*args):
            result = call(*args)
            if next(calls) == steps:
                os.kill(os.getpid(), signal.SIGKILL)
            return result

        return counted

    os.open, os.fsync, os.replace = map(deadly, (os.open, os.fsync, os.replace))
    asyncio.run(editor.change("test", RENAMING))


async def test_a_kill_leaves_the_old_file_or_the_new_and_a_log_that_fits_it(tmp_path):
    module = "tests.gateway.site.editing.test_kills"
    subprocess.run([sys.executable, "-m", module, tmp_path], check=True, cwd=REPOSITORY, timeout=300)
    found = []
    for directory in tmp_path.iterdir():
        path, editor = directory / "site.yaml", editor_in(directory)
        found.append(path.read_text())
        assert len(editor.history.newest_first) == (found[-1] == CHANGED)
        await editor.change("test", RENAMING)
        await editor.undo("test")
        assert path.read_text() == BY_HAND
    assert set(found) == {BY_HAND, CHANGED} and len(found) > 10


if __name__ == "__main__":
    for steps in range(1, 50):
        (own := Path(sys.argv[1], f"{steps:02}")).mkdir()
        (own / "site.yaml").write_text(BY_HAND)
        ready = editor_in(own)
        if not (child := os.fork()):  # so that each death does not pay for the imports again
            change_and_die(ready, steps)
            os._exit(0)
        if not os.WIFSIGNALED(os.waitpid(child, 0)[1]):
            break

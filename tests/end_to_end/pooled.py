"""A pool, and the keys that make a site its member."""

from pathlib import Path

from ampgate.running.pool_node import PoolNode
from gateway.pool.settings import PoolFile
from simulators.virtual_time import VirtualClock

NAMES = ("a", "b", "c")


def pool(name, members, **keys):
    return PoolNode(
        PoolFile(name=name, mqtt={"host": "127.0.0.1"}, members=members, **keys), Path(), VirtualClock()
    ).run()


def member(name, of="p", **keys):
    return {"mqtt": {"host": "127.0.0.1", "prefix": name}, "pool": {"name": of, "member": name, **keys}}

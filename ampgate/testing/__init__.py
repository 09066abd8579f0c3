"""Simulated wallboxes and sites for your own tests. docs/testing.md describes them."""

from ampgate.testing.replay import Replay, replay_cycle
from ampgate.testing.site import SimulatedSite, simulated_site
from ampgate.testing.wallbox import Wallbox, virtual_wallboxes

__all__ = ["Replay", "SimulatedSite", "Wallbox", "replay_cycle", "simulated_site", "virtual_wallboxes"]

"""The one interface through which the gateway starts, runs and stops its parts."""

from collections.abc import Iterable

from gateway.values.alert import Alert


class Part:
    """A part overrides what it has a use for."""

    async def restore(self) -> None:
        """Take up what an earlier run left, before the first cycle. May raise `StoreError`."""

    async def run(self) -> None:
        """Runs beside the control loop, until it is cancelled."""

    async def close(self) -> None:
        """Let go of devices, and save what is left. May raise `StoreError`."""

    def alerts(self) -> Iterable[Alert]:
        """Those that stand now. Asked after every cycle."""
        return ()

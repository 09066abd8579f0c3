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
        """Let go of devices, and finish what is under way. It must not raise."""

    async def save(self) -> None:
        """Write what the next run needs, once all parts are closed. May raise `StoreError`."""

    def alerts(self) -> Iterable[Alert]:
        """Those that stand now. Asked after every cycle."""
        return ()

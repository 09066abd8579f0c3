"""How far the guided set-up has come. It is stored, so that an interrupted set-up goes on where it stopped."""

from typing import Literal, get_args

from gateway.runtime.gateway import Gateway

Step = Literal["site", "fuse", "load", "chargers", "done"]
STEPS: tuple[Step, ...] = get_args(Step)

# A site file needs a fuse before anyone has been asked for it. No real one is smaller.
PLACEHOLDER_FUSE_A = 6


class SetupProgress:
    def __init__(self, gateway: Gateway) -> None:
        self._note = gateway.notebook("setup")

    async def reached(self) -> Step:
        """A site that was set up in another way is done."""
        step: Step = await self._note.load() or "done"
        return step

    async def begin(self) -> None:
        await self._note.save(STEPS[0])

    async def reach(self, step: Step) -> Step:
        """Going back to correct a step does not lose the later ones."""
        furthest = max(step, await self.reached(), key=STEPS.index)
        await self._note.save(furthest)
        return furthest

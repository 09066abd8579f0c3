from ampgate.lab.probe import probe
from simulators.devices.modbus.server import Device


class LiteralDevice(Device):
    """Serves hex words by their start address. With `fill`, every other address reads as zero."""

    def __init__(self, blocks, unit=1, fill=False):
        super().__init__()
        self.units, self.fill = (unit,), fill
        self.words = {}
        self.update(blocks)

    def update(self, blocks):
        for start, words in blocks.items():
            self.words |= {start + n: int(word, 16) for n, word in enumerate(words.split())}

    def registers(self, function, unit):
        return self.words

    def read(self, function, unit, block):
        self.words = {**dict.fromkeys(block if self.fill else (), 0), **self.words}
        return super().read(function, unit, block)


async def probed(profile, blocks, unit=1, fill=True):
    async with LiteralDevice(blocks, unit, fill) as device:
        return await probe(profile=profile, host="127.0.0.1", port=device.port)


def sunspec(*models):
    """Each model is its id, its length, and its words by offset."""
    blocks, address = {40000: "5375 6E53"}, 40002
    for model, length, points in models:
        blocks |= {
            address: f"{model:04X} {length:04X}",
            **{address + at: words for at, words in points.items()},
        }
        address += 2 + length
    return {**blocks, address: "FFFF 0000"}

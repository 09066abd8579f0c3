"""The energy that reserve power ties up in the batteries (Danner 2023, equations 4.75 to 4.78)."""

from collections.abc import Iterator

from gateway.planning.problem import Connection, Problem

BLOCK_S = 4 * 3600


def reserved_energy_kwh(problem: Problem, grid: Connection) -> Iterator[tuple[float, float]]:
    """For each slot, what has to stay in them, and what room has to stay free.

    It adds up to the end of the block, and on through the next if that has a reserve too, so that no rebound
    falls into one.
    """
    efficiency = min((storage.efficiency for storage in problem.batteries), default=1.0)
    blocks = [(start_s + grid.utc_offset_s) // BLOCK_S for start_s in problem.edges_s[:-1]]
    giving = {blocks[slot] for slot, kw in grid.reserved_kw.items() if kw > 0}
    taking = {blocks[slot] for slot, kw in grid.reserved_kw.items() if kw < 0}
    to_give_kwh = to_take_kwh = 0.0
    for slot, (block, hours) in enumerate(zip(blocks, problem.hours, strict=True)):
        reserved_kwh = grid.reserved_kw.get(slot, 0.0) * hours
        to_give_kwh = to_give_kwh + max(reserved_kwh, 0.0) / efficiency if block in giving else 0.0
        to_take_kwh = to_take_kwh + max(-reserved_kwh, 0.0) * efficiency if block in taking else 0.0
        yield to_give_kwh, to_take_kwh

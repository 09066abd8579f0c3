"""What a battery should do for the energy plan, now that the true load is known."""

from gateway.control.plan_advice import SlotAdvice

BALANCED_W = 50.0


def corrected_w(slot: SlotAdvice, battery_id: str, net_w: float) -> float | None:
    """`net_w` is the import without this battery. None: it should just even that out.

    A plan to import is not kept by exporting, nor the other way round.
    """
    if slot.is_promised:
        return slot.grid_w - net_w
    planned_w = slot.batteries_w[battery_id]
    if slot.peak_w is not None:
        planned_w = min(planned_w, slot.peak_w - net_w)
    is_kept = abs(slot.grid_w) > BALANCED_W and (planned_w + net_w) * slot.grid_w > 0
    return planned_w if is_kept else None

"""Internal: the protocols that connect the gateway to chargers and meters."""

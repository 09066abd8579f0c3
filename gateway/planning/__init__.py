"""Pure: predictions and plans, which are only advice to the control cycle."""

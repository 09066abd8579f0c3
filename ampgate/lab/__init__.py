"""Real chargers under test: commissioning one, and hardware in the loop."""

"""Real devices under test: probing one, commissioning a charger, and hardware in the loop.

May use `ampgate.running`, `simulators` and what lies beneath.
"""

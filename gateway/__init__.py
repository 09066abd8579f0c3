"""Internal: the product's own logic. docs/architecture.md shows its rooms and their order.

It imports no protocol library, and nothing of `drivers`, `simulators` or `ampgate`.
"""

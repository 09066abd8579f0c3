"""Stage 1: what each car and the other load may be drawing, and what a car would draw at each limit.

Everything is a least and a most on each phase. Each module in `evidence` narrows these bounds; age and
surprises widen them. `cars` joins the steps, and docs/estimating.md explains them. May use the snapshot.
"""

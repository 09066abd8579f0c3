"""The pure control core: a snapshot goes into `step`, and a decision comes out.

Its folders are the stages: `estimate`, `capacity`, `sharing`, `safety` and `battery`. No socket, clock or
randomness. May use `values` and `site`. Records that are made for every car in every cycle are msgspec
structs, which cost a tenth of a dataclass.
"""

"""The pure control core: a snapshot goes in, a decision comes out. No socket, clock or randomness.

Records that are made for every car in every cycle are msgspec structs, which cost a tenth of a dataclass.
"""

"""Contention as in Wi-Fi (Danner 2023, section 3.4.2.1).

`capacity.contention` decides what each car wishes for. Where the wishes collide, the current is shared evenly.
"""

from gateway.control.sharing.policies.equal import rank

__all__ = ["rank"]

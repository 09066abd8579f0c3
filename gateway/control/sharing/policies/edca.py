"""Contention in which urgent cars wait less (Danner 2023, section 3.4.2.2); otherwise as `dcf`."""

from gateway.control.sharing.policies.equal import rank

__all__ = ["rank"]

"""What an operator should hear of a charger: its faults, its security events, and what its driver notices.

May use `store` and `ports`.
"""

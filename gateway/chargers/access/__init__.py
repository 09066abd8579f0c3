"""Who gets in: cards, reservations, automatic starts, and the charger's own certificate.

May use `connector`, `sessions` and `people`.
"""

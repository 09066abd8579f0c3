"""Getting frames to and from a charger: the handshake, TLS, lenient decoding, and one call at a time.

It knows no action's meaning, and uses nothing else of this driver.
"""

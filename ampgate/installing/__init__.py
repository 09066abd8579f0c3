"""Makes a systemd service of a site that was run by hand.

`plan` only reads, and lists the steps. So a dry run shows just what a real one does, and a refusal changes nothing.
"""

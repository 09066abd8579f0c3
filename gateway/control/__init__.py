"""The pure control core: a snapshot goes in, a decision comes out. No socket, clock or randomness."""

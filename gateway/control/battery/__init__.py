"""Stage 5: what each battery should do, given what the cars will take.

May use `capacity` and `estimate`.
"""

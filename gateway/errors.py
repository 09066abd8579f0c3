"""The error that every part raises when the user, not the program, has to change something."""


class InputError(Exception):
    """Bad input. The message names the place and the cure, and is shown without a traceback."""

"""The errors that ask the user, not the program, to change something."""


class InputError(Exception):
    """Bad input. The message names the place and the cure, and is shown without a traceback."""


class StartError(Exception):
    """The machine, rather than the input, is in the way."""

"""The other end of `solver`. It ends with the gateway, whose end closes its input."""

import os
import pickle
import signal
import sys
from contextlib import suppress

import gateway.planning.planners  # noqa: F401  (so that the first job does not spend its time on imports)
from gateway.language.text import words_of
from gateway.planning.problem import NoPlan
from gateway.planning.solvers.programme import Programme


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group
    if hasattr(os, "nice"):
        os.nice(10)
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # whatever a library prints must not end up among them
    Programme().solve()
    answer: object = "ready"
    with suppress(EOFError, BrokenPipeError):
        while True:
            pickle.dump(answer, answers)
            answers.flush()
            work, arguments = pickle.load(sys.stdin.buffer)
            try:
                answer = (True, work(*arguments))
            except Exception as error:
                answer = (
                    False,
                    words_of(error) if isinstance(error, NoPlan) else f"the solver failed with {error!r}",
                )


if __name__ == "__main__":
    serve()

"""`python -m tests.unplugged ...` is the `ampgate` command, unable to dial out or to look up a name."""

import errno
import runpy
import sys

OUTGOING = {"connect", "sendto", "gethostbyname", "gethostbyaddr", "getnameinfo"}


def _refuse_outgoing(event, arguments):
    module, _, call = event.partition(".")
    # It looks up its own address in order to listen there.
    if module == "socket" and (call in OUTGOING or (call == "getaddrinfo" and arguments[0] != "127.0.0.1")):
        raise OSError(errno.ENETUNREACH, "This gateway is unplugged")


if __name__ == "__main__":
    sys.modules["uvloop"] = None  # its sockets pass the hook by
    sys.addaudithook(_refuse_outgoing)
    runpy.run_module("ampgate", run_name="__main__")

"""Python runs this first in every process that the harness starts."""

import os
import sys


def stay_on_the_test_network(event, arguments):
    if event in ("socket.connect", "socket.bind") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
        if not host.startswith(("127.", "::1", *os.environ.get("FAULT_NETWORK", "").split())):
            with open(os.path.join(os.environ["FAULT_CONTROL"], "log"), "a") as log:
                log.write(f"strayed {event}:{host} {os.getpid()}\n")
            raise PermissionError(f"{event} to {host} leaves the test's network")


sys.addaudithook(stay_on_the_test_network)
if os.environ.get("FAULT_UNINSTALLED"):
    sys.modules["steadycert"] = None
else:
    import fault_hooks

    fault_hooks.install()

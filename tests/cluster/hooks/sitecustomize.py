"""Python runs this first in every process that the harness starts."""

import fault_hooks

fault_hooks.install()

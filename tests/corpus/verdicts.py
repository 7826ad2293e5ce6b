"""The stored corpus, and the verifier's verdicts with or without one of its rules."""

import json
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest.mock import patch

import msgpack

from steadycert import verifier
from steadycert.verifier.rules import require

FOLDER = Path(__file__).parent
POLICY = {"limit", "work", "memory"}  # a checker with other limits may judge these files otherwise


def manifest(folder=FOLDER):
    return json.loads((folder / "manifest.json").read_text())


def stored(name):
    return (FOLDER / "valid" / f"{name}.cert").read_bytes()


def document(name):
    return msgpack.unpackb(stored(name))


def failed_rule(data, **options):
    """None if the certificate, as bytes or as a document, is accepted."""
    try:
        verifier.verify(data if isinstance(data, bytes) else msgpack.packb(data), **options)
    except verifier.Rejected as error:
        return str(error)[1:].partition("]")[0]
    return None


@contextmanager
def waiving(is_waived):
    def lenient(holds, rule, message):
        require(holds or is_waived(rule), rule, message)

    with ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            if name.startswith("steadycert.verifier.") and hasattr(module, "require"):
                stack.enter_context(patch.object(module, "require", lenient))
        yield


def accepted_without(rule, data):
    with waiving(lambda failed: failed == rule):
        try:
            return failed_rule(data) is None
        except Exception:  # later steps rely on the waived rule
            return False

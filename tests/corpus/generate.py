"""Writes the corpus: python -m tests.corpus.generate [FOLDER]. docs/trust.md describes the manifest."""

import hashlib
import json
import sys
from pathlib import Path

import msgpack

from .forgeries import GENERATORS
from .honest import PROOFS, honest
from .verdicts import POLICY, accepted_without


def generate(folder):
    manifest = []

    def add(file, document, **entry):
        data = document if isinstance(document, bytes) else msgpack.packb(document)
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_bytes(data)
        manifest.append({"file": file, "sha256": hashlib.sha256(data).hexdigest()} | entry)
        return data

    for name, (about, _, _, index) in PROOFS.items():
        add(f"valid/{name}.cert", honest(name), valid=True, about=about, morse_index=index)
    for generator in GENERATORS:
        for name, rule, document in generator():
            data = add(f"forged/{name}.cert", document, valid=False, rule=rule)
            manifest[-1]["alone"] = rule not in POLICY and accepted_without(rule, data)
    (folder / "manifest.json").write_text("[\n" + ",\n".join(map(json.dumps, manifest)) + "\n]\n")


if __name__ == "__main__":
    generate(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)

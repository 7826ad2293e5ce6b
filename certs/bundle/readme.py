"""A bundle's README.md."""

import re
from collections.abc import Mapping, Sequence

from steadycert.certs import __version__
from steadycert.certs.entries import Proved
from steadycert.verifier import BranchTheorem, wording

TEMPLATE = """\
# {title}

{authors}Computer-assisted proofs of steady states of parabolic PDEs, made with steadycert {version}.

## Check everything

With Python 3.11 or later, in this folder:

    python -m pip install -r requirements.txt
    python check.py

`check.py` compares every file with its SHA-256 sum, recomputes every bound of every certificate, and prints each
theorem. It exits with 0 only if all hold. What is proved is the printed theorems, and nothing on this page.

That runs the code in this folder. If you have steadycert, `steadycert verify` on the zip file or this folder uses
your own verifier instead, and also checks the problem files and any folder's index against the certificates.

## Certificates

| file | radius | Morse index | id |
| --- | --- | --- | --- |
{rows}

## Files

| path | contents |
| --- | --- |
| `certificates/`, `branches/` | The proofs. The certificate of an arc covers each of its parameter values. |
| `sweeps/` | Only the points of a sweep are proved; its curve and events are numerical. |
| `problems/` | A problem file for each certificate, from which `steadycert prove` or `branch` proves it again. |
| `verifier/` | The code to trust, with python-flint and msgpack. `python -m verifier CERT` checks one file. |
| `docs/` | The certificate format, and the proof that the checks imply the theorem. |
| `manifest.json`, `SHA256SUMS` | The list of certificates, and the sums. Sums show damage; they are not a signature. |
| `CITATION.cff` | How to cite these proofs. |
| `LICENSE` | The licence of `verifier/`, `check.py` and `docs/`. |
"""


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_{}\[\]<>#|&!~$])", r"\\\1", text)


def _index(theorem: Proved) -> str:
    if not isinstance(theorem, BranchTheorem):
        return wording.index_summary(theorem)
    indices = ", ".join("?" if index is None else str(index) for index in theorem.morse_indices or ())
    return indices and f"{indices} along an arc"


def _row(name: str, theorem: Proved) -> str:
    index = _index(theorem) or "not proved"
    if theorem.perturbations == "class":
        index += " in its symmetry class"
    return f"| `{name}` | {theorem.to_json()['radius']} | {index} | `{theorem.id}` |"


def readme(title: str, authors: Sequence[str], theorems: Mapping[str, Proved]) -> str:
    return TEMPLATE.format(
        title=_escaped(title),
        authors=f"By {_escaped('; '.join(authors))}.\n\n" if authors else "",
        version=__version__,
        rows="\n".join(_row(name, theorem) for name, theorem in sorted(theorems.items())),
    )

"""Check this bundle: its SHA-256 sums, then every certificate. Needs only python-flint and msgpack.

Exits with 0 if all is verified, 1 if anything is rejected, 2 on bad usage and 4 if it could not check.
"""

import argparse
import hashlib
import json
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent


def faults_in_files(certificates: list[str]) -> list[str]:
    lines = (HERE / "SHA256SUMS").read_text(encoding="utf-8").splitlines()
    sums = {name: digest for digest, _, name in (line.partition("  ") for line in lines)}
    faults = [] if certificates else ["manifest.json lists no certificate"]
    for name, digest in sums.items():
        if not (HERE / name).is_file() or hashlib.sha256((HERE / name).read_bytes()).hexdigest() != digest:
            faults.append(f"{name!a} is missing or does not match its SHA-256 sum")
    faults += [f"{name!a} has no SHA-256 sum" for name in ("manifest.json", *certificates) if name not in sums]
    present = [
        path for folder in ("certificates", "sweeps", "branches") for path in (HERE / folder).glob("**/[!.]*.cert")
    ]
    unlisted = {path.relative_to(HERE).as_posix() for path in present} - set(certificates)
    return faults + [f"{name!a} is not listed in manifest.json" for name in sorted(unlisted)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1, metavar="K", help="check columns in K processes")
    parser.add_argument("--raise-limits", type=int, default=1, metavar="FACTOR", help="multiply all limits")
    options = parser.parse_args()
    if min(options.jobs, options.raise_limits) < 1:
        parser.error("K and FACTOR must be at least 1")

    try:
        listed = json.loads((HERE / "manifest.json").read_bytes())["certificates"]
        ids = {item["file"]: item["id"] for item in listed}
        faults = faults_in_files(list(ids))
    except (ValueError, LookupError, TypeError):
        faults = ["manifest.json or SHA256SUMS is malformed"]
    if faults:
        print(*(f"REJECTED {fault}" for fault in faults), sep="\n")
        return 1

    from verifier import Limits, Rejected, verify

    verified = 0
    for name, expected in ids.items():
        print(f"==> {name!a} <==", flush=True)
        try:
            theorem = verify((HERE / name).read_bytes(), jobs=options.jobs, limits=Limits(options.raise_limits))
            if theorem.id != expected:
                raise Rejected("manifest.json gives the id of another certificate")
        except Rejected as error:
            print(f"REJECTED {error}\n")
        else:
            print(f"{theorem}\n")
            verified += 1
    print(f"{verified} of {len(ids)} certificates are verified.")
    return 0 if verified == len(ids) else 1


if __name__ == "__main__":
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(HERE))  # the bundle's verifier, also under `python -I`
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        sys.exit(main())
    except (OSError, MemoryError, ImportError) as error:
        print(f"cannot check the bundle: {error!r}. See README.md.", file=sys.stderr)
        sys.exit(4)

"""python -m verifier CERT: exits with 0 if verified, 1 if rejected, 2 on bad usage and 4 if it could not check."""

import argparse
import json
import sys
from pathlib import Path

from . import Limits, Rejected, verify


def main() -> int:
    parser = argparse.ArgumentParser("python -m verifier", description="Check a certificate and print its theorem.")
    parser.add_argument("certificate", metavar="CERT")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--jobs", type=int, default=1, metavar="K", help="check columns in K processes")
    parser.add_argument("--raise-limits", type=int, default=1, metavar="FACTOR", help="multiply all limits")
    options = parser.parse_args()
    limits = Limits(options.raise_limits)
    if min(options.jobs, limits.factor) < 1:
        parser.error("K and FACTOR must be at least 1")
    try:
        path = Path(options.certificate)
        limits.check("file bytes", path.stat().st_size)
        theorem = verify(path.read_bytes(), jobs=options.jobs, limits=limits)
    except Rejected as error:
        print(json.dumps({"verified": False, "reason": str(error)}) if options.json else f"REJECTED {error}")
        return 1
    except (OSError, MemoryError) as error:
        print(f"cannot check the certificate: {str(error) or 'out of memory'}", file=sys.stderr)
        return 4
    print(json.dumps(theorem.to_json()) if options.json else theorem)
    return 0


if __name__ == "__main__":
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    sys.exit(main())

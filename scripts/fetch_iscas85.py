#!/usr/bin/env python3
"""Download the ISCAS-85 circuits (Brglez and Fujiwara) and check each by its hash."""

import argparse
import csv
import hashlib
import sys
import urllib.request
from pathlib import Path

HOME = "https://raw.githubusercontent.com/ispras/hdl-benchmarks/a0c4cfa185f43466c9c66df69b3ba1e2fcfe24f5/iscas85/bench"
HASHES = Path(__file__).with_name("iscas85.tsv")


def fetch(source: str, name: str) -> bytes:
    """Return a file from a web address or a local folder."""
    if "://" not in source:
        return (Path(source) / name).read_bytes()
    with urllib.request.urlopen(f"{source.rstrip('/')}/{name}", timeout=60) as response:
        return bytes(response.read())


def install(source: str, target: Path, sha256: str) -> str:
    """Put one verified file in place, and say what was done."""
    if target.is_file() and hashlib.sha256(target.read_bytes()).hexdigest() == sha256:
        return "already there"
    contents = fetch(source, target.name)
    if hashlib.sha256(contents).hexdigest() != sha256:
        raise ValueError("its SHA-256 hash is not the expected one, so it was not saved")
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_suffix(".partial")
    partial.write_bytes(contents)
    partial.replace(target)
    return "fetched"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("iscas85"), help="where to put them (iscas85)")
    parser.add_argument("--source", default=HOME, help="a mirror's address, or a local folder")
    parser.add_argument("--hashes", type=Path, default=HASHES, help="a table with the columns circuit and sha256")
    arguments = parser.parse_args()
    for row in csv.DictReader(arguments.hashes.read_text().splitlines(), delimiter="\t"):
        target = arguments.folder / f"{row['circuit']}.bench"
        try:
            print(f"{target}: {install(arguments.source, target, row['sha256'])}")
        except (OSError, ValueError) as error:
            print(f"error: {target.name} from {arguments.source}: {error}", file=sys.stderr)
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())

#!/usr/bin/env python3
"""Makes the files of real data that `db-bench --data` reads, from what the system has installed.

A file is a series of records in strictly ascending order of key. A record is the size of its key
and the size of its value, as 32-bit little-endian numbers, then the key, then the value.
"""

from __future__ import annotations

import argparse
import bz2
import json
import struct
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from measure import BenchError

Record = tuple[bytes, bytes]

UNICODE_DIRECTORY = Path("/usr/share/unicode")
# One copy of the package lists would fit in the peers' memtable and cache.
MIRRORS = 4


def short_values() -> Iterator[Record]:
    """Each line of Unihan, keyed by its code point and its field."""
    files = sorted(UNICODE_DIRECTORY.glob("Unihan_*.txt.bz2"))
    if not files:
        raise BenchError(f"{UNICODE_DIRECTORY} has no Unihan files; install unicode-data")
    for file in files:
        for line in bz2.decompress(file.read_bytes()).splitlines():
            if line.startswith(b"U+"):
                code_point, field, value = line.split(b"\t", 2)
                yield code_point + b"/" + field, value


def parse_stanza(stanza: str) -> dict[str, str]:
    fields: dict[str, str] = {}
    name = ""
    for line in stanza.split("\n"):
        if line.startswith((" ", "\t")):
            fields[name] += "\n" + line[1:]
        elif line:
            name, _, value = line.partition(":")
            fields[name] = value.strip()
    return fields


def documents() -> Iterator[Record]:
    """The record of each package that apt knows, as JSON."""
    lists = subprocess.run(["apt-cache", "dumpavail"], stdout=subprocess.PIPE, check=True).stdout
    if not lists.strip():
        raise BenchError("apt knows no packages; run apt-get update")
    for stanza in lists.decode(errors="replace").strip().split("\n\n"):
        fields = parse_stanza(stanza)
        value = json.dumps(fields, ensure_ascii=False).encode()
        for mirror in range(MIRRORS):
            yield f"mirror{mirror}/{fields['Package']}".encode(), value


def source_lines() -> Iterator[Record]:
    """The lines of the benchmarks' own source: a small set that needs nothing installed."""
    for file in Path(__file__).resolve().parents[1].glob("*/*.cc"):
        for number, line in enumerate(file.read_bytes().splitlines(), 1):
            yield f"{file.name}:{number}".encode(), line


SETS: dict[str, Callable[[], Iterator[Record]]] = {
    "short-values": short_values,
    "documents": documents,
    "source-lines": source_lines,
}


def write(path: Path, records: Iterable[Record]) -> None:
    """The last value of a key wins. The file appears only once it is whole."""
    ordered = sorted(dict(records).items())
    partial = path.with_name(path.name + ".partial")
    with partial.open("wb") as file:
        for key, value in ordered:
            file.write(struct.pack("<II", len(key), len(value)) + key + value)
    partial.replace(path)


def ensure(name: str, directory: Path) -> Path:
    """Keeps a file that is there, so that runs compare though the system's packages change."""
    path = directory / f"{name}.records"
    if not path.exists():
        print(f"making {path}", file=sys.stderr, flush=True)
        directory.mkdir(parents=True, exist_ok=True)
        write(path, SETS[name]())
    return path


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", choices=SETS)
    parser.add_argument("file", type=Path)
    arguments = parser.parse_args()
    try:
        write(arguments.file, SETS[arguments.set]())
    except (BenchError, OSError, subprocess.CalledProcessError) as error:
        print(f"{parser.prog}: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())

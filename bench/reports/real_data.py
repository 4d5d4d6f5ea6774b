#!/usr/bin/env python3
"""Makes the files of real data that `db-bench --data` reads, from what the system has installed.

A file is a series of records in strictly ascending order of key. A record is the size of its key
and the size of its value, as 32-bit little-endian numbers, then the key, then the value.
"""

from __future__ import annotations

import argparse
import bz2
import hashlib
import itertools
import json
import os
import stat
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

FILE_DIRECTORIES = ("/usr/lib", "/usr/share")
SMALLEST_FILE = 4 << 10
LARGEST_FILE = 8 << 20
FILES_BYTES = 500_000_000

HEADER = struct.Struct("<II")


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


def distinct_files(largest: int) -> Iterator[Record]:
    """Yields each readable regular file of a fitting size under its SHA-256, and none twice.

    The files come in the order of the hashes of their paths. That order is repeatable, and any
    beginning of it is a fair sample of all the directories.
    """
    paths = [
        os.path.join(directory, name)
        for top in FILE_DIRECTORIES
        for directory, _, names in os.walk(top)
        for name in names
    ]
    seen = set()
    for path in sorted(paths, key=lambda path: hashlib.sha256(os.fsencode(path)).digest()):
        try:
            status = os.lstat(path)
            if not stat.S_ISREG(status.st_mode) or not SMALLEST_FILE <= status.st_size <= largest:
                continue
            contents = Path(path).read_bytes()
        except (PermissionError, FileNotFoundError):
            continue
        key = hashlib.sha256(contents).digest()
        if key not in seen:
            seen.add(key)
            yield key, contents


def system_files() -> Iterator[Record]:
    """Yields files until they reach FILES_BYTES, or until the system has no more."""
    total = 0
    for key, contents in distinct_files(LARGEST_FILE):
        yield key, contents
        total += len(contents)
        if total >= FILES_BYTES:
            return


def few_files() -> Iterator[Record]:
    """Yields a small set of files, which any system with a compiler has."""
    return itertools.islice(distinct_files(256 << 10), 200)


def source_lines() -> Iterator[Record]:
    """The lines of the benchmarks' own source: a small set that needs nothing installed."""
    for file in Path(__file__).resolve().parents[1].glob("*/*.cc"):
        for number, line in enumerate(file.read_bytes().splitlines(), 1):
            yield f"{file.name}:{number}".encode(), line


SETS: dict[str, Callable[[], Iterator[Record]]] = {
    "short-values": short_values,
    "documents": documents,
    "files": system_files,
    "few-files": few_files,
    "source-lines": source_lines,
}


def write(path: Path, records: Iterable[Record]) -> None:
    """The last value of a key wins. The file appears only once it is whole."""
    ordered = sorted(dict(records).items())
    partial = path.with_name(path.name + ".partial")
    with partial.open("wb") as file:
        for key, value in ordered:
            file.write(HEADER.pack(len(key), len(value)) + key + value)
    partial.replace(path)


def ensure(name: str, directory: Path) -> Path:
    """Keeps a file that is there, so that runs compare though the system's packages change."""
    path = directory / f"{name}.records"
    if not path.exists():
        print(f"making {path}", file=sys.stderr, flush=True)
        directory.mkdir(parents=True, exist_ok=True)
        write(path, SETS[name]())
    return path


def value_bytes(path: Path) -> int:
    total = 0
    with path.open("rb") as file:
        while len(header := file.read(HEADER.size)) == HEADER.size:
            key_size, value_size = HEADER.unpack(header)
            file.seek(key_size + value_size, os.SEEK_CUR)
            total += value_size
    return total


def shortfall(name: str, path: Path) -> str:
    """Returns a sentence for the report if the set is smaller than it is meant to be."""
    if name != "files" or (found := value_bytes(path)) >= FILES_BYTES:
        return ""
    return (
        f"This machine had only {found // 10**6} MB of suitable files under "
        f"{' and '.join(FILE_DIRECTORIES)}, where the suite calls for {FILES_BYTES // 10**6} MB."
    )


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

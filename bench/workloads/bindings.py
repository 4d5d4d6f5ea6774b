#!/usr/bin/python3 -B
"""One engine's Python package on real records. It takes db-bench's flags, and prints as it does."""

import argparse
import json
import random
import sqlite3
import struct
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

Entry = tuple[bytes, bytes]


class Store(NamedTuple):
    """Each put is a commit of its own, and none is synced."""

    version: str
    put: Callable[[bytes, bytes], object]
    get: Callable[[bytes], bytes | None]
    scan: Callable[[], Iterable[Entry]]
    close: Callable[[], object]


def open_skipstone(path: str) -> Store:
    import skipstone

    db = skipstone.open(path)
    return Store(skipstone.__version__, db.put, db.get, db.scan, db.close)


def open_plyvel(path: str) -> Store:
    import plyvel

    sizes = {"write_buffer_size": 32 << 20, "lru_cache_size": 64 << 20, "bloom_filter_bits": 10}
    db = plyvel.DB(path, create_if_missing=True, **sizes)
    return Store(plyvel.__version__, db.put, db.get, db.iterator, db.close)


def open_lmdb(path: str) -> Store:
    import lmdb

    env = lmdb.open(path, map_size=1 << 34, sync=False, writemap=True)
    reader: list[Any] = []

    def put(key: bytes, value: bytes) -> None:
        with env.begin(write=True) as transaction:
            transaction.put(key, value)

    def get(key: bytes) -> Any:
        if not reader:
            reader.append(env.begin())
        return reader[0].get(key)

    return Store(lmdb.__version__, put, get, lambda: env.begin().cursor(), env.close)


def open_sqlite(path: str) -> Store:
    db = sqlite3.connect(path, isolation_level=None)
    db.executescript(
        """PRAGMA journal_mode=WAL; PRAGMA synchronous=OFF; PRAGMA cache_size=-65536;
        CREATE TABLE IF NOT EXISTS t (k BLOB PRIMARY KEY, v BLOB) WITHOUT ROWID"""
    )
    return Store(
        sqlite3.sqlite_version,
        lambda key, value: db.execute("REPLACE INTO t VALUES (?, ?)", (key, value)),
        lambda key: db.execute("SELECT v FROM t WHERE k = ?", (key,)).fetchone()[0],
        lambda: db.execute("SELECT k, v FROM t ORDER BY k"),
        db.close,
    )


def read_records(file: str) -> Iterator[Entry]:
    """Reads the format that records.h describes."""
    data, at = Path(file).read_bytes(), 0
    while at < len(data):
        key_size, value_size = struct.unpack_from("<II", data, at)
        at += 8 + key_size + value_size
        yield data[at - value_size - key_size : at - value_size], data[at - value_size : at]


def fresh(entries: Iterable[Entry]) -> list[Entry]:
    """Copies that lie in the order of their use, so that fetching them is not what is timed."""
    return [(bytes(bytearray(key)), bytes(bytearray(value))) for key, value in entries]


def measure(open_store: Callable[[], Store], entries: list[Entry], reads: int) -> dict[str, float]:
    chance = random.Random(1)
    puts = fresh(chance.sample(entries, len(entries)))
    gets = fresh(chance.choices(entries, k=reads))
    ordered = fresh(sorted(entries))
    store = open_store()
    times = [time.perf_counter_ns()]
    for key, value in puts:
        store.put(key, value)
    store.close()
    store = open_store()
    times.append(time.perf_counter_ns())
    wrong = sum(store.get(key) != value for key, value in gets)
    times.append(time.perf_counter_ns())
    wrong += sum(found != wanted for found, wanted in zip(store.scan(), ordered, strict=True))
    times.append(time.perf_counter_ns())
    store.close()
    if wrong:
        sys.exit(f"{wrong} answers were wrong")
    counts = {"put": len(puts), "get": len(gets), "scan": len(ordered)}
    return {name: (times[i + 1] - times[i]) / counts[name] for i, name in enumerate(counts)}


def main() -> None:
    openers = {
        "skipstone": open_skipstone,
        "plyvel": open_plyvel,
        "lmdb": open_lmdb,
        "sqlite": open_sqlite,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engine", choices=openers, required=True)
    parser.add_argument("--data", required=True)
    parser.add_argument("--directory", required=True)
    parser.add_argument("--entries", type=int)
    parser.add_argument("--reads", type=int, default=250_000)
    flags, _ = parser.parse_known_args()
    opener = openers[flags.engine]
    entries = list(read_records(flags.data))[: flags.entries]
    figures = measure(lambda: opener(f"{flags.directory}/db"), entries, flags.reads)
    store = opener(f"{flags.directory}/db")
    json.dump({"context": {"version": store.version}, "benchmarks": [figures]}, sys.stdout)
    store.close()


if __name__ == "__main__":
    main()

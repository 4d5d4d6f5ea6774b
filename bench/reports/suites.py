"""What scripts/bench compares: each suite's tables, their contenders, rows and targets."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Union

Flags = dict[str, Union[int, str, bool]]

BENCH = Path(__file__).resolve().parents[1]

# With keys that are not decimal, each target is scaled by this factor.
OTHER_KEYS_SHARE = 0.7


@dataclass(frozen=True)
class Contender:
    """A column: one way to run a table's program."""

    engine: str
    label: str
    no_mmap: bool = False
    budget_mib: int = 0
    entries_factor: int = 1
    figure_suffix: str = ""
    program: str = ""  # in place of the table's


@dataclass(frozen=True)
class Row:
    """One figure. `target` is how many times better than the best peer a subject is to be."""

    workload: str
    target: float | None = None
    label: str = ""  # the workload's name by default, as is `figure`
    figure: str = ""
    unit: str = "ns"

    @property
    def name(self) -> str:
        return self.label or self.workload


SKIPSTONE = Contender("skipstone", "Skipstone")
COMPAT = Contender("compat", "via C API")
DROP_IN = Contender("drop-in", "via C++ API", program="db-bench-drop-in")
LEVELDB = Contender("leveldb", "LevelDB")
ROCKSDB = Contender("rocksdb", "RocksDB")
CONDA_ROCKSDB = replace(ROCKSDB, program="db-bench-conda")
LMDB = Contender("lmdb", "LMDB")
STD = Contender("std", "std::map")
TBB = Contender("tbb", "oneTBB")


@dataclass(frozen=True)
class Table:
    """Subjects are judged against the best of the peers. References are only shown."""

    title: str
    rows: tuple[Row, ...]
    flags: Flags = field(default_factory=dict)
    program: str = "db-bench"
    subjects: tuple[Contender, ...] = (SKIPSTONE, COMPAT)
    peers: tuple[Contender, ...] = (LEVELDB, ROCKSDB)
    references: tuple[Contender, ...] = (LMDB,)
    other_keys_share: float = 1.0
    data_set: str = ""  # a name in real_data.SETS, for the program's --data
    caveat: str = ""  # The report prints this under the table.

    @property
    def contenders(self) -> tuple[Contender, ...]:
        return self.subjects + self.peers + self.references

    def target(self, row: Row) -> float | None:
        if row.target is None or self.flags.get("keys", "decimal") == "decimal":
            return row.target
        return row.target * self.other_keys_share


DISK = Row("fillrandom", None, "disk", "disk", "MB")
HEAP = Row("heap", 1, unit="MB")
FOOTPRINT = (
    Row("footprint", None, "a put"),
    Row("footprint", None, "the open", "footprint_open", "ms"),
    Row("footprint", None, "a get", "footprint_get"),
    Row("footprint", None, "a full scan, for an entry", "footprint_scan"),
    Row("footprint", None, "peak heap", "footprint_heap", "MiB"),
    Row("footprint", None, "peak on disk", "footprint_disk", "MB"),
)
COLD_FLAGS: Flags = {"entries": 8_000_000}

MAIN = Table(
    "Main workloads",
    (
        Row("fillseq", 7),
        Row("fillrandom", 5),
        Row("fillrandom2", 6),
        Row("overwrite", 4),
        Row("fillbatch", 2.5),
        Row("fillsync", 1),
        Row("fillsync8", 1.2),
        Row("fillrandom", 2, "put p99.9", "put_p999"),
        Row("readrandom", 4),
        Row("readrandom2", 4),
        Row("readhot", 4),
        Row("readmissing", 2),
        Row("seek10", 2),
        Row("readseq", 2.5),
        Row("readreverse", 3),
        Row("mixed2", 4),
        Row("fillrandom", 1, "bytes written", "written", "MB"),
        Row("fillrandom", None, "less those deleted in time", "written_net", "MB"),
        replace(DISK, target=0.9),
        HEAP,
    ),
    {"entries": 2_000_000},
    other_keys_share=OTHER_KEYS_SHARE,
)


# Real data has no targets against the peers. It is judged in a race against the last release.
REAL_ROWS = (
    *(Row(name) for name in ("fillrandom", "readrandom", "readhot", "seek10", "readseq")),
    Row("diskrest", None, "disk at rest", unit="MB"),
)
REAL_TITLES = {"short-values": "Short values", "documents": "Documents"}


def other_data_table(file: Path) -> Table:
    return Table("Other real data", REAL_ROWS, {"data": str(file.resolve())})


def level_with_peers(*workloads: str, unit: str = "ns") -> tuple[Row, ...]:
    return tuple(Row(workload, 1, unit=unit) for workload in workloads)


def values_table(title: str, flags: Flags) -> Table:
    return Table(title, level_with_peers("fillrandom", "readrandom", "readseq") + (DISK,), flags)


def features_table(title: str, rows: tuple[Row, ...], flags: Flags) -> Table:
    return Table(
        title,
        rows,
        flags,
        subjects=(replace(SKIPSTONE, label="feature"),),
        peers=(replace(SKIPSTONE, label="plain", figure_suffix="_plain"),),
        references=(),
    )


def map_table(threads: int, peer: Contender, targets: dict[str, float]) -> Table:
    rows = tuple(Row(name, targets.get(name)) for name in ("put", "get", "remove"))
    return Table(
        f"The map, against {peer.label}",
        rows + (Row("put", targets.get("memory"), "memory for an entry", "memory", "B"),),
        {"entries": 1_000_000, "threads": threads},
        program="map-bench",
        subjects=(SKIPSTONE,),
        peers=(peer,),
        references=(TBB if peer == STD else STD,),
    )


def memtable_table(threads: int, *workloads: str) -> Table:
    return Table(
        "The memtable alone",
        tuple(Row(workload) for workload in workloads),
        {"entries": 200_000, "threads": threads},
        program="memtable-bench",
        subjects=(SKIPSTONE,),
        peers=(),
        references=(),
    )


def threads_tables(counts: list[int]) -> tuple[Table, ...]:
    """The work is the same for each count of threads, so the times show how an engine scales."""
    return tuple(
        Table(
            "Threads that share one database",
            (Row("fillthreads", None, "a put"), Row("readthreads", None, "a get")),
            {"entries": 2_000_000, "reads": 2_000_000, "threads": count},
            subjects=(SKIPSTONE,),
        )
        for count in counts
    )


def doublings_up_to(limit: int) -> list[int]:
    return sorted({limit, *(2**power for power in range(limit.bit_length()))})


# scripts/bench sets up these suites only when they are named, so `all` leaves them out.
NAMED_ONLY = ("python", "node", "relay")

SUITES: dict[str, tuple[Table, ...]] = {
    "real": tuple(
        Table(title, REAL_ROWS, data_set=data_set) for data_set, title in REAL_TITLES.items()
    ),
    "putseek": tuple(
        Table(title, (Row("putseek", None, "a put and a seek"),), data_set=data_set)
        for data_set, title in REAL_TITLES.items()
    ),
    "one-core": tuple(
        Table(title, (Row("fillrandom"), Row("readrandom")), {"cores": 1}, data_set=data_set)
        for data_set, title in REAL_TITLES.items()
    ),
    "main": (MAIN,),
    "keys": tuple(
        replace(MAIN, title="Other keys", flags={**MAIN.flags, "keys": keys})
        for keys in ("random", "urls", "paths")
    ),
    "drop-in": (
        Table(
            "LevelDB's C++ API, against the native one",
            (
                *(Row(name, 1 / 1.1) for name in ("fillrandom", "readrandom", "readhot")),
                *(Row(name) for name in ("readmissing", "fillbatch", "seek10", "readseq")),
            ),
            {"entries": 2_000_000},
            subjects=(DROP_IN,),
            peers=(SKIPSTONE,),
            references=(),
        ),
    ),
    "growth": (
        Table(
            "Ten times the entries",
            FOOTPRINT,
            {"entries": 2_000_000},
            subjects=(replace(SKIPSTONE, label="Skipstone x10", entries_factor=10),),
            peers=(SKIPSTONE,),
            references=(),
        ),
    ),
    "budget": (
        Table(
            "A memory budget",
            FOOTPRINT,
            {"entries": 20_000_000},
            subjects=(replace(SKIPSTONE, label="in 64 MiB", budget_mib=64),),
            peers=(SKIPSTONE,),
            references=(),
        ),
    ),
    "large": (
        Table(
            "A large database",
            level_with_peers("fillrandom", "readrandom", "readseq") + (DISK, HEAP),
            {"entries": 20_000_000},
            subjects=(SKIPSTONE,),
            references=(),
        ),
    ),
    "churn": (
        Table(
            "Four overwrites for each entry",
            (
                Row("churn", 4, "a put"),
                Row("churn", 1, "the longest put", "churn_longest_put", "ms"),
                Row("churn", 1, "bytes written", "churn_written", "MB"),
                Row("churn", 1, "peak on disk", "churn_disk_peak", "MB"),
                Row("churn", 1, "on disk at rest", "churn_disk_at_rest", "MB"),
            ),
            {"entries": 3_000_000},
        ),
    ),
    "files": (
        Table(
            "Real files",
            (
                Row("files", 1.1, "fill, for a file", unit="µs"),
                Row("files", 1, "written by the fill", "files_fill_written", "MB"),
                Row("files", 1.5, "a get", "files_get", "µs"),
                Row("files", 1.3, "an overwrite", "files_overwrite", "µs"),
                Row("files", 1, "written by the overwrites", "files_overwrite_written", "MB"),
                Row("files", 1.2, "on disk at rest", "files_disk_at_rest", "MB"),
            ),
            {"files": True, "reads": 20_000},
            data_set="files",
        ),
    ),
    "values": (
        values_table("Tiny values", {"entries": 700_000, "reads": 50_000, "value-size": 8}),
        values_table("Large values", {"entries": 40_000, "reads": 40_000, "value-size": 4096}),
        values_table("Huge values", {"entries": 2_000, "reads": 4_000, "value-size": 102_400}),
        values_table(
            "Values that do not compress",
            {"entries": 500_000, "reads": 50_000, "incompressible": True},
        ),
    ),
    "writers": (
        Table(
            "8 and 32 writers",
            level_with_peers("fillrandom8", "fillrandom32"),
            {"entries": 500_000},
        ),
    ),
    "threads": threads_tables(doublings_up_to(len(os.sched_getaffinity(0)))),
    "ycsb": (
        Table(
            "The YCSB mixes",
            level_with_peers(*(f"ycsb-{mix}" for mix in "abcdef")),
            {"entries": 1_000_000, "reads": 100_000},
        ),
    ),
    "mixgraph": (
        Table(
            "RocksDB's model of production traffic",
            (Row("mixgraph", 4),),
            {"entries": 2_000_000, "reads": 1_000_000},
        ),
    ),
    "cold": (
        Table(
            "A cold page cache",
            (
                Row("coldget", 1, "a get", unit="µs"),
                Row("coldget", 0.8, "read for a get", "coldget_read", "KiB"),
                Row("coldscan", 2, "a full scan, for an entry"),
            ),
            COLD_FLAGS,
            subjects=(SKIPSTONE, replace(SKIPSTONE, label="no_mmap", no_mmap=True)),
        ),
        features_table(
            "A cold page cache, many keys at once",
            (Row("coldmultiget", None, "multi-get of 100 / a loop", unit="µs"),),
            COLD_FLAGS,
        ),
    ),
    "pread": (
        Table(
            "Skipstone with no_mmap",
            level_with_peers("fillrandom", "readrandom", "readhot", "seek10", "readseq"),
            {"entries": 1_000_000, "reads": 100_000},
            subjects=(replace(SKIPSTONE, no_mmap=True),),
        ),
    ),
    "open": (
        Table(
            "The time to open and get one key",
            level_with_peers("openclean", "opencrash", unit="ms"),
            {"entries": 700_000},
        ),
    ),
    "features": (
        features_table(
            "Features, against the plain way",
            (
                Row("rangedelete", 0.5, "delete every key / one put"),
                Row("rangeget", 1 / 1.5, "get with 10,000 range deletes / with none"),
                Row("bulkload", 3, "sorted bulk load / sorted batches"),
                Row("multiget", 1.5, "multi-get of 100 / a loop"),
            ),
            {"entries": 2_000_000},
        ),
    ),
    "map": (
        map_table(1, STD, {"put": 1.2, "get": 1.2, "remove": 1, "memory": 1}),
        Table(
            "The map, with keys that std::map holds in its nodes",
            (
                Row("large", 1.2, "put, 16-byte keys", "large_put"),
                Row("large", 1.2, "get, 16-byte keys", "large_get"),
                Row("numbers", 1, "memory for an entry, 8-byte keys", "numbers_memory", "B"),
                Row("small", 1 / 1.5, "put, among 1,000 8-byte keys", "small_put"),
                Row("small", 1 / 1.5, "get, among 1,000", "small_get"),
                Row("window", 1 / 2, "append, and remove the oldest of 1,000"),
                Row("backwards", 1 / 6, "a step backwards, among 1,000"),
            ),
            {"entries": 1_000_000},
            program="number-map-bench",
            subjects=(SKIPSTONE,),
            peers=(STD,),
            references=(),
        ),
        map_table(2, TBB, {"put": 1.5, "get": 1.5}),
        map_table(8, TBB, {}),
    ),
    "python": (
        Table(
            "From Python, on short values",
            (Row("put", 2), Row("get", 2), Row("scan", 1)),
            program=str(BENCH / "workloads/bindings.py"),
            subjects=(SKIPSTONE,),
            peers=(Contender("plyvel", "plyvel"),),
            references=(LMDB, Contender("sqlite", "sqlite3")),
            data_set="short-values",
        ),
    ),
    "node": (
        Table(
            "From Node, on short values",
            (Row("batch", 2), Row("getMany", 2), Row("scan", 1)),
            program=str(BENCH / "workloads/bindings.js"),
            subjects=(SKIPSTONE,),
            peers=(Contender("classic-level", "classic-level"),),
            references=(),
            data_set="short-values",
        ),
    ),
    "relay": (
        Table(
            "A follower, through one server",
            (
                Row("flood", None, "a put, until the copy has them all"),
                Row("lag", None, "median lag at 10,000 puts a second", unit="ms"),
                Row("lag", None, "its 99th percentile", "lag_p99", "ms"),
            ),
            {"entries": 1_000_000},
            program=str(BENCH / "relay.py"),
            subjects=(SKIPSTONE,),
            peers=(),
            references=(),
        ),
    ),
    "memtable": (
        memtable_table(1, "put", "putseq", "get", "getmissing", "seek", "scan"),
        memtable_table(2, "put", "get"),
    ),
}

"""A reader written from docs/format.md alone, to show that the page is enough.

Usage: read_format.py DATABASE. It checks every checksum, and lists the entries as listing.h does.
It knows only the bytewise order.
"""

import ctypes
import os
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator, Optional

GOLDEN = 0x9E3779B97F4A7C15
MASK = 2**64 - 1
DELETE, PUT, EXPIRING, PREFIX, RANGE = range(5)
SPELLINGS, HAS_DICTIONARY = 1, 2
BLOCK, INDEX, FILTER, RANGES, SUMMARY, FOOTER, DICTIONARY = range(7)

XXH3 = ctypes.CDLL("libxxhash.so.0").XXH3_64bits_withSeed
XXH3.argtypes = [ctypes.c_char_p, ctypes.c_size_t, ctypes.c_uint64]
XXH3.restype = ctypes.c_uint64
LZ4 = ctypes.CDLL("liblz4.so.1").LZ4_decompress_safe_usingDict


class Damage(Exception):
    """The bytes are not as the page says."""


def require(condition: bool, what: str) -> None:
    if not condition:
        raise Damage(what)


def xxh3(data: bytes, seed: int = 0) -> int:
    return XXH3(data, len(data), seed)


@dataclass
class Write:
    tag: int
    key: bytes
    value: bytes = b""  # or the end of a range
    expiry: int = 0

    def covers(self, key: bytes) -> bool:
        if self.tag == PREFIX:
            return key.startswith(self.key)
        return bool((self.tag & 1 or self.key <= key) and (self.tag & 2 or key < self.value))


class Reader:
    def __init__(self, data: bytes, at: int = 0) -> None:
        self.data, self.at = data, at
        self.features = 0  # of the header, once that has been read

    def more(self) -> bool:
        return self.at < len(self.data)

    def take(self, size: int) -> bytes:
        require(0 <= size <= len(self.data) - self.at, "cut short")
        self.at += size
        return self.data[self.at - size : self.at]

    def rest(self) -> bytes:
        return self.take(len(self.data) - self.at)

    def u64(self) -> int:
        return int.from_bytes(self.take(8), "little")

    def varint(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self.take(1)[0]
            value |= (byte & 127) << shift
            if byte < 128:
                return value
        raise Damage("varint too long")

    def string(self) -> bytes:
        return self.take(self.varint())

    def write(self) -> Write:
        tag = self.varint()
        require(tag < 8, "unknown write")
        key = self.string()
        value = b"" if tag in (DELETE, PREFIX) else self.string()
        return Write(tag, key, value, self.varint() if tag == EXPIRING else 0)

    def writes(self) -> Iterator[Write]:
        while self.more():
            yield self.write()

    def frame(self, number: int) -> tuple[int, int, bytes]:
        place = ((number << 40) + self.at) & MASK
        check = self.u64()
        require(check & 0xFFFF == (place * GOLDEN & MASK) >> 48 | 1, "no frame here")
        start = self.at
        size, first, second = self.varint(), self.varint(), self.varint()
        varints = self.data[start : self.at]
        body = self.take(size)
        require(check >> 16 == xxh3(varints, place ^ xxh3(body)) >> 16, "checksum mismatch")
        return first, second, body

    def header(self, magic: bytes, order: bytes = b"bytewise") -> tuple[int, int]:
        """The value and the identity, which is 0 in format 1."""
        require(self.take(8) == magic, "wrong magic")
        version, self.features, body = self.frame(0)
        require(version in (1, 2), "newer format")
        require(self.features & ~(SPELLINGS | HAS_DICTIONARY if version == 2 else 0) == 0, "unknown feature")
        fields = Reader(body)
        value = fields.u64()
        identity = fields.u64() if version == 2 else 0
        require((identity == 0) == (version == 1), "no identity")
        require(fields.rest() == order, "another order")
        return value, identity


def read_batch(data: bytes) -> list[Write]:
    file = Reader(data)
    require(file.header(b"SKS-BAT\n", b"") == (0, 0), "batch header")
    first, second, body = file.frame(0)
    require((first, second) == (0, 0) and not file.more(), "batch frame")
    return list(Reader(body).writes())


def read_block(body: bytes) -> Iterator[tuple[bytes, list[tuple[int, Write]]]]:
    """Each key with its revisions, whose sequences lack the base."""
    block, key = Reader(body), b""
    while block.more():
        shared, suffix_size, size = block.varint(), block.varint(), block.varint()
        previous, key = key, key[:shared] + block.take(suffix_size)
        require(shared == len(os.path.commonprefix([previous, key])), "shared prefix")
        fields, revisions, more = Reader(block.take(size)), [], True
        while more:
            tag = fields.varint()
            spelled, tag = (fields.string(), fields.varint()) if tag == 3 else (key, tag)
            more = bool(tag & 4)
            expiry = fields.varint() if tag & 3 == EXPIRING else 0
            value = fields.string() if more else fields.rest()
            revisions.append((tag >> 3, Write(tag & 3, spelled, value, expiry)))
        yield key, revisions


def filter_holds(bloom: bytes, key: bytes) -> bool:
    hashed = xxh3(key)
    line = Reader(bloom, ((hashed >> 32) * (len(bloom) // 64) >> 32) * 64)
    return all(line.u64() >> ((hashed * GOLDEN & MASK) >> 16 + 6 * w & 63) & 1 for w in range(8))


@dataclass
class Part:
    offset: int
    size: int
    kind: int
    compressed: bool
    body: bytes


def read_parts(file: Reader, number: int) -> Iterator[Part]:
    """The second copy of a dictionary comes as empty ranges, and the first not at all."""
    dictionary = b""
    if file.features & HAS_DICTIONARY:
        kind, _, dictionary = file.frame(number)
        require(kind == DICTIONARY and 0 < len(dictionary) <= 65536, "no dictionary")
    while file.more():
        offset = file.at
        kind, expanded, body = file.frame(number)
        if expanded:
            out = ctypes.create_string_buffer(expanded)
            before = dictionary if kind == BLOCK else b""
            require(LZ4(body, out, len(body), expanded, before, len(before)) == expanded, "bad LZ4 block")
            body = out.raw
        if kind == DICTIONARY:
            require(body == dictionary, "the dictionaries differ")
            kind, body = RANGES, b""
        yield Part(offset, file.at - offset, kind, expanded != 0, body)


class Database:
    """All the writes in a directory. `seen` names the kinds of record that were met."""

    def __init__(self, path: Path) -> None:
        require(not (path / "skipstone.unfinished-backup").exists(), "unfinished backup")
        self.history: list[tuple[int, Write]] = []
        self.seen: set[str] = set()
        file = Reader((path / "skipstone.manifest").read_bytes())
        self.sequence, identified = file.header(b"SKS-MAN\n")
        body = Reader(file.frame(0)[2])
        self.identity = body.u64() if identified else 0
        logs = [(body.varint(), body.varint(), body.u64() if identified else 0) for _ in range(body.varint())]
        for _ in range(body.varint()):
            run, number, size, fingerprint = body.varint(), body.varint(), body.varint(), body.u64()
            data = (path / f"{number:06}.table").read_bytes()
            require(len(data) == size, "table size")
            self.seen.add(f"run {run}")
            self.read_table(Reader(data), number, fingerprint)
        self.origin: Optional[tuple[int, int, int]] = None
        if identified:
            self.read_history(path, body)
        require(not body.more() and not file.more(), "bytes after the manifest")
        self.read_logs(path, logs)

    def add(self, place: str, sequence: int, write: Write) -> None:
        self.history.append((sequence, write))
        self.seen.add(f"{place}: tag {write.tag}")

    def read_table(self, file: Reader, number: int, fingerprint: int) -> None:
        base, identity = file.header(b"SKS-TBL\n")
        parts = list(read_parts(file, number))
        require([p.kind for p in parts] == sorted(p.kind for p in parts), "order of parts")
        require([p.kind for p in parts[-2:]] == [SUMMARY, FOOTER], "no summary or footer")
        footer = Reader(parts[-1].body)
        require((parts[-1].size, footer.u64(), footer.u64()) == (27, parts[-2].offset, base), "footer")
        require(xxh3(parts[-2].body, base + identity & MASK) == fingerprint, "fingerprint")
        if file.features & HAS_DICTIONARY:
            self.seen.add("dictionary")
        bodies = {part.kind: part.body for part in parts}

        start = len(self.history)
        blocks = [p for p in parts if p.kind == BLOCK]
        index = [p.body for p in parts if p.kind == INDEX]
        require(len(index) == (-(-len(blocks) // 64) if identity else bool(blocks)), "index parts")
        keys = self.read_blocks(blocks, b"".join(index), base)
        revisions = [write for _, write in self.history[start:]]
        ranges = Reader(bodies.get(RANGES, b""))
        while ranges.more():
            self.add("table", base + ranges.varint(), ranges.write())
        sequences = [sequence - base for sequence, _ in self.history[start:]]

        summary = Reader(bodies[SUMMARY])
        expected = [next(p.offset for p in parts if p.kind >= k) for k in (INDEX, FILTER, RANGES)]
        expected += [len(keys), len(revisions), sum(write.tag == DELETE for write in revisions)]
        expected += [min(sequences, default=0), max(sequences, default=0)]
        if identity:
            require(summary.varint() == 0, "a summary of version 1")
            summary.varint()
            require(summary.varint() <= 1, "packed")
            sample, known = Reader(summary.string()), set(keys)
            while sample.more():
                require(sample.string() in known, "a sampled key is not in the table")
        numbers = [summary.varint() for _ in range(10)]
        require(numbers[:8] == expected, f"the summary says {numbers[:8]}, not {expected}")
        ends = (keys[0], keys[-1]) if keys else (b"", b"")
        require((summary.string(), summary.string()) == ends, "first or last key")
        if summary.string() == b"" and FILTER in bodies:
            require(all(filter_holds(bodies[FILTER], key) for key in keys), "filter")
            self.seen.add("filter")
        if len(keys) > 1 and len(set(sequences)) == 1:
            self.seen.add("bulk load")

    def read_blocks(self, blocks: list[Part], index_body: bytes, base: int) -> list[bytes]:
        index, keys = Reader(index_body), []
        separator: Optional[bytes] = None
        for block in blocks:
            self.seen.add("compressed block" if block.compressed else "plain block")
            entries = list(read_block(block.body))
            require(0 < len(entries) <= 48, "entries in a block")
            require(separator is None or separator < entries[0][0], "separator too high")
            require(index.varint() == block.size, "block size in the index")
            separator = index.string()
            require(entries[-1][0] <= separator, "separator too low")
            for key, revisions in entries:
                keys.append(key)
                if len(revisions) > 1:
                    self.seen.add("several revisions")
                for sequence, write in revisions:
                    self.add("table", base + sequence, write)
        require(keys == sorted(set(keys)) and not index.more(), "order of keys")
        return keys

    def read_history(self, path: Path, body: Reader) -> None:
        for index in range(body.varint()):
            history, last, number, size = body.u64(), body.varint(), body.varint(), body.varint()
            require(last <= self.sequence and (number == 0) == (index == 0), "stretch")
            if number:
                data = (path / f"{number:06}.kept").read_bytes()
                require(len(data) == size and Reader(data).header(b"SKS-LOG\n") == (number, history), "kept log")
                self.seen.add("kept log")
        if body.varint():
            self.origin = body.u64(), body.u64(), body.u64()
            self.seen.add("position in the manifest")

    def read_logs(self, path: Path, logs: list[tuple[int, int, int]]) -> None:
        gap = after_unsealed = False
        for number, sealed, identity in logs:
            place = "sealed log" if sealed else "unsealed log"
            data = (path / f"{number:06}.wal").read_bytes()
            for first, synced, body in read_commits(data, number, sealed, identity):
                gap = gap or first > self.sequence + 1
                if gap:
                    require(after_unsealed and synced == 0, "commits are missing")
                elif first > self.sequence:
                    self.read_commit(place, Reader(body))
            after_unsealed = after_unsealed or not sealed

    def read_commit(self, place: str, body: Reader) -> None:
        placed = body.data[:1] == b"\x08"
        if placed:
            body.varint()
            self.origin = body.u64(), body.u64(), body.u64()
            self.seen.add("position in a log")
        for write in body.writes():
            self.sequence += 1
            self.add(place, self.sequence, write)
        self.sequence += placed

    def entries(self, now_ms: int) -> Iterator[Write]:
        newest: dict[bytes, tuple[int, Write]] = {}
        for sequence, write in sorted(self.history, key=lambda item: item[0]):
            if write.tag < PREFIX:
                newest[write.key] = sequence, write
        ranges = [item for item in self.history if item[1].tag >= PREFIX]
        for key, (sequence, write) in sorted(newest.items()):
            hidden = any(later > sequence and cover.covers(key) for later, cover in ranges)
            if write.tag != DELETE and not hidden and not 0 < write.expiry <= now_ms:
                yield write


def intact_frame(file: Reader, number: int) -> Optional[tuple[int, int, bytes]]:
    try:
        return file.frame(number)
    except Damage:
        return None


def read_commits(data: bytes, number: int, sealed: int, identity: int) -> Iterator[tuple[int, int, bytes]]:
    file = Reader(data)
    require(file.header(b"SKS-LOG\n") == (number, identity), "another log")
    end = file.at
    while frame := intact_frame(file, number):
        end = file.at
        yield frame
    require(sealed == 0 or sealed == end == len(data), "sealed length")
    for offset in range(end + 1, len(data.rstrip(b"\0"))):
        later = intact_frame(Reader(data, offset), number)
        require(later is None or later[1] <= end, "damage to synced data")


def listing(database: Database) -> str:
    def field(data: bytes) -> str:
        return "".join(chr(b) if 32 <= b < 127 and b != 92 else f"\\x{b:02x}" for b in data)

    entries = database.entries(time.time_ns() // 10**6)
    return "".join(f"{field(e.key)}\t{field(e.value)}\t{e.expiry}\n" for e in entries)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.stdout.write(listing(Database(Path(sys.argv[1]))))

"""A reader written from docs/format.md alone, to show that the page is enough.

Usage: read_format.py DATABASE. It checks every checksum and the page's rules for tables, and lists
the entries as listing.h does. It knows only the bytewise order.
"""

import ctypes
import os
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Iterator, Optional

GOLDEN = 0x9E3779B97F4A7C15
MASK = 2**64 - 1
DELETE, PUT, EXPIRING, PREFIX, RANGE = range(5)
SPELLINGS, HAS_DICTIONARY = 1, 2
BLOCK, INDEX, FILTER, RANGES, PROPERTIES, FOOTER, DICTIONARY, CODED_BLOCK, CODEBOOK = range(9)
CHUNK, REFERENCE_LIST = 9, 10
FEATURES_OF_VERSION = {1: 0, 2: SPELLINGS | HAS_DICTIONARY, 3: SPELLINGS}
CHECKPOINT_SIZE = 54
LOADED, HAS_OLDEST, HOLDS_VALUES, HAS_REFERENCES = FLAGS = 1, 2, 4, 8
FULL = 16
NODE_ENTRIES = 64
CHUNK_SIZE = 65536
VALUE_RUN = 0xFFFFFFFF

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
    return int(XXH3(data, len(data), seed))


def expand(compressed: bytes, size: int, dictionary: bytes = b"") -> bytes:
    out = ctypes.create_string_buffer(size)
    expanded = LZ4(compressed, out, len(compressed), size, dictionary, len(dictionary))
    require(expanded == size, "bad LZ4 block")
    return out.raw


@dataclass
class Reference:
    id: int
    size: int
    stored_size: int


@dataclass
class LargeValue:
    key: bytes
    size: int
    table: int  # its number
    stored_size: int = 0
    chunks: list[bytes] = field(default_factory=list)


@dataclass
class Write:
    tag: int
    key: bytes
    value: bytes = b""  # or the end of a range
    expiry: int = 0
    reference: Optional[Reference] = field(default=None, compare=False)

    def covers(self, key: bytes) -> bool:
        if self.tag == PREFIX:
            return key.startswith(self.key)
        return bool((self.tag & 1 or self.key <= key) and (self.tag & 2 or key < self.value))


class Reader:
    def __init__(self, data: bytes, at: int = 0) -> None:
        self.data, self.at = data, at
        self.version = self.features = 0  # of the header, once that has been read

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
        self.version, self.features, body = self.frame(0)
        require(self.version in FEATURES_OF_VERSION, "newer format")
        require(self.features & ~FEATURES_OF_VERSION[self.version] == 0, "unknown feature")
        fields = Reader(body)
        value = fields.u64()
        identity = fields.u64() if self.version > 1 else 0
        require((identity == 0) == (self.version == 1), "no identity")
        require(fields.rest() == order, "another order")
        return value, identity


def read_batch(data: bytes) -> list[Write]:
    file = Reader(data)
    require(file.header(b"SKS-BAT\n", b"") == (0, 0), "batch header")
    first, second, body = file.frame(0)
    require((first, second) == (0, 0) and not file.more(), "batch frame")
    return list(Reader(body).writes())


def read_reference(data: bytes) -> Reference:
    fields = Reader(data)
    reference = Reference(fields.varint(), fields.varint(), fields.varint())
    require(not fields.more(), "bytes after a reference")
    return reference


def read_revisions(key: bytes, data: bytes) -> list[tuple[int, Write]]:
    """The sequences lack the base."""
    fields, revisions, more = Reader(data), [], True
    while more:
        tag = fields.varint()
        spelled, tag = (fields.string(), fields.varint()) if tag == 3 else (key, tag)
        refers, tag = (True, fields.varint()) if tag == 7 else (False, tag)
        require(tag & 3 <= EXPIRING, "unknown revision")
        require(not refers or tag & 3 != DELETE, "a delete has a reference")
        more = bool(tag & 4)
        expiry = fields.varint() if tag & 3 == EXPIRING else 0
        value = fields.string() if more else fields.rest()
        reference = read_reference(value) if refers else None
        revisions.append((tag >> 3, Write(tag & 3, spelled, value, expiry, reference)))
    require(all(a[0] >= b[0] for a, b in zip(revisions, revisions[1:])), "order of revisions")
    return revisions


def plain_entries(body: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    """For each key: the size of its shared prefix, its suffix and its revisions."""
    block = Reader(body)
    while block.more():
        shared, suffix_size, size = block.varint(), block.varint(), block.varint()
        yield shared, block.take(suffix_size), block.take(size)


def unpack_codes(packed: bytes, count: int) -> list[int]:
    pairs = (int.from_bytes(packed[at : at + 3], "little") for at in range(0, len(packed), 3))
    codes = [code for pair in pairs for code in (pair & 0xFFF, pair >> 12)]
    require(not any(codes[count:]), "bits after the last code")
    return codes[:count]


class Codebook:
    def __init__(self, body: bytes) -> None:
        fields = Reader(body)
        self.identity = fields.u64()
        fields.varint()
        self.symbols = [bytes([byte]) for byte in range(256)]
        while fields.more():
            self.symbols.append(fields.string())
        require(self.identity != 0, "a codebook has no identity")
        require(len(self.symbols) <= 4096, "too many symbols")
        require(max(map(len, self.symbols)) <= 16, "a symbol is too long")
        require(self.symbols[-1] != b"", "a codebook goes on after its last symbol")
        self.used = set(range(256))

    def decode(self, codes: list[int]) -> bytes:
        require(max(codes, default=0) < len(self.symbols), "a code has no symbol")
        self.used.update(codes)
        return b"".join(self.symbols[code] for code in codes)

    def check_use(self) -> None:
        stored = {code for code, symbol in enumerate(self.symbols) if symbol}
        require(self.used <= stored, "a code has no symbol")
        require(stored <= self.used, "a codebook keeps a symbol that no block uses")


def filter_holds(bloom: bytes, key: bytes) -> bool:
    hashed = xxh3(key)
    line = Reader(bloom, ((hashed >> 32) * (len(bloom) // 64) >> 32) * 64)
    return all(line.u64() >> ((hashed * GOLDEN & MASK) >> 16 + 6 * w & 63) & 1 for w in range(8))


@dataclass
class Part:
    offset: int
    size: int
    kind: int
    second: int
    body: bytes  # expanded, except in a chunk


def read_parts(file: Reader, number: int) -> Iterator[Part]:
    dictionary = b""
    while file.more():
        offset = file.at
        kind, second, body = file.frame(number)
        if second and kind not in (CODED_BLOCK, CHUNK):
            require(kind in (BLOCK, INDEX) or file.version < 3, "this part cannot be compressed")
            body = expand(body, second, dictionary if kind == BLOCK else b"")
        if kind == DICTIONARY:
            dictionary = body
        yield Part(offset, file.at - offset, kind, second, body)


@dataclass
class Child:
    """A block or an index node, as its parent has to describe it."""

    part: Part
    first: bytes
    last: bytes
    keys: int
    oldest: int
    referenced_bytes: int = 0


@dataclass
class Table:
    """Reads one table, whose `writes` have sequences that lack the base."""

    seen: set[str]
    writes: list[tuple[int, Write]] = field(default_factory=list)
    keys: list[bytes] = field(default_factory=list)
    codebook: Optional[Codebook] = None
    version: int = 0
    base: int = 0
    flags: int = 0
    separator_bytes: int = 0
    values: dict[int, LargeValue] = field(default_factory=dict)  # by id
    lists: list[list[int]] = field(default_factory=list)  # of ids

    def read(self, file: Reader, number: int, fingerprint: int) -> None:
        self.base, identity = file.header(b"SKS-TBL\n")
        self.version = file.version
        self.seen.add(f"table of version {self.version}")
        parts = self.read_symbols(list(read_parts(file, number)), file.features)
        kinds = [BLOCK if part.kind in (CODED_BLOCK, CHUNK) else part.kind for part in parts]
        order = [BLOCK, INDEX, FILTER, REFERENCE_LIST, RANGES, PROPERTIES, FOOTER]
        require(set(kinds) <= set(order), "unknown part")
        require(kinds == sorted(kinds, key=order.index), "order of parts")
        require(kinds[-2:] == [PROPERTIES, FOOTER], "no properties or footer")
        require(all(kinds.count(k) <= 1 for k in range(FILTER, FOOTER + 1)), "a part is repeated")
        footer = Reader(parts[-1].body)
        found = parts[-1].size, footer.u64(), footer.u64()
        require(found == (27, parts[-2].offset, self.base), "footer")
        require(xxh3(parts[-2].body, self.base + identity & MASK) == fingerprint, "fingerprint")

        blocks = [
            self.read_chunk(part, number) if part.kind == CHUNK else self.read_block(part)
            for part in parts[: kinds.count(BLOCK)]
        ]
        require(self.keys == sorted(set(self.keys)), "order of keys")
        if self.codebook:
            self.codebook.check_use()
        self.read_properties(parts, blocks)
        require(bool(self.flags & HOLDS_VALUES) == bool(self.values), "flag of a value table")
        if self.values:
            require(set(kinds) == {BLOCK, INDEX, PROPERTIES, FOOTER}, "parts of a value table")
            require(self.base == 1 and not self.writes, "a value table has revisions")

    def read_symbols(self, parts: list[Part], features: int) -> list[Part]:
        """Checks both copies of a dictionary or a codebook. The second becomes empty ranges."""
        if features & HAS_DICTIONARY:
            first, second = parts[0], parts[-3]
            require(first.kind == second.kind == DICTIONARY, "no dictionary")
            require(first.body == second.body, "the dictionaries differ")
            require(0 < len(first.body) <= 65536, "size of the dictionary")
            self.seen.add("dictionary")
        elif self.version >= 3 and parts[0].kind == CODEBOOK:
            first, second = parts[0], parts[-3]
            require(second.kind == CODEBOOK and second is not first, "no second codebook")
            require(first.body == second.body.ljust(len(first.body), b"\0"), "the codebooks differ")
            self.codebook = Codebook(second.body)
            self.seen.add("codebook")
        else:
            return parts
        return [*parts[1:-3], Part(second.offset, second.size, RANGES, 0, b""), *parts[-2:]]

    def coded_entries(self, part: Part) -> Iterator[tuple[int, bytes, bytes]]:
        """As plain_entries()."""
        if self.codebook is None:
            raise Damage("a coded block has no codebook")
        block, count, width = Reader(part.body), part.second // 2, 1 + part.second % 2
        self.seen.add("wide coded block" if width == 2 else "narrow coded block")
        shared, suffix_sizes, forms = (
            [int.from_bytes(block.take(width), "little") for _ in range(count)] for _ in range(3)
        )
        suffix_at, revisions_at = 0, sum(suffix_sizes)
        total = revisions_at + sum(form // 4 for form in forms if form % 4 < 2)
        codes = unpack_codes(block.take((total * 12 + 7) // 8), total)
        for prefix, suffix_size, form in zip(shared, suffix_sizes, forms):
            suffix = self.codebook.decode(codes[suffix_at : suffix_at + suffix_size])
            suffix_at += suffix_size
            size, plus = divmod(form, 4)
            require(plus < 3, "unknown form")
            self.seen.add(f"form {plus}")
            if plus == 2:
                yield prefix, suffix, block.take(size)
            else:
                revisions = self.codebook.decode(codes[revisions_at : revisions_at + size])
                revisions_at += size
                yield prefix, suffix, b"\1" + revisions if plus == 0 else revisions
        require(not block.more(), "bytes after a coded block")

    def read_block(self, part: Part) -> Child:
        if part.kind == CODED_BLOCK:
            entries = list(self.coded_entries(part))
        else:
            entries = list(plain_entries(part.body))
            self.seen.add("compressed block" if part.second else "plain block")
            if self.codebook:
                self.seen.add("plain block beside a codebook")
        require(0 < len(entries) <= 48, "entries in a block")
        key, start = b"", len(self.writes)
        for shared, suffix, data in entries:
            previous, key = key, key[:shared] + suffix
            require(shared == len(os.path.commonprefix([previous, key])), "shared prefix")
            revisions = read_revisions(key, data)
            if len(revisions) > 1:
                self.seen.add("several revisions")
            if any(write.reference for _, write in revisions[1:]):
                self.seen.add("reference in an older revision")
            self.keys.append(key)
            self.writes += revisions
        oldest = min(sequence for sequence, _ in self.writes[start:])
        stored = sum(w.reference.stored_size for _, w in self.writes[start:] if w.reference)
        return Child(part, self.keys[-len(entries)], key, len(entries), oldest, stored)

    def read_chunk(self, part: Part, table: int) -> Child:
        fields = Reader(part.body)
        value_id, number = fields.varint(), fields.varint()
        if number == 0:
            size = fields.varint()
            self.values[value_id] = LargeValue(fields.string(), size, table)
        require(value_id in self.values, "a value has no first chunk")
        value = self.values[value_id]
        data = expand(fields.rest(), part.second) if part.second else fields.rest()
        require(number == len(value.chunks), "a chunk is missing")
        require(0 < len(data) == min(value.size - number * CHUNK_SIZE, CHUNK_SIZE), "chunk size")
        value.chunks.append(data)
        value.stored_size += part.size
        form = "compressed" if part.second else "plain"
        self.seen.add(f"{form} {'later' if number else 'first'} chunk")
        key = value_id.to_bytes(8, "big") + number.to_bytes(2, "big")
        self.keys.append(key)
        return Child(part, key, key, 1, 0)

    def read_reference_lists(self, descriptions: Reader, parts: list[Part]) -> None:
        references = [write.reference for _, write in self.writes if write.reference]
        stored_sizes = {reference.id: reference.stored_size for reference in references}
        for part in (part for part in parts if part.kind == REFERENCE_LIST):
            first_id, body, ids = descriptions.varint(), Reader(part.body), list[int]()
            while body.more():
                ids.append((ids[-1] if ids else first_id) + body.varint())
            require(ids[:1] == [first_id], "first id of a reference list")
            expected = sum(stored_sizes.get(value_id, 0) for value_id in ids), part.size
            require((descriptions.varint(), descriptions.varint()) == expected, "reference list")
            self.lists.append(ids)
        require(not descriptions.more(), "a reference list is missing")
        listed = [value_id for ids in self.lists for value_id in ids]
        require(listed == sorted(reference.id for reference in references), "listed ids")
        if len(self.lists) > 1:
            self.seen.add("several reference lists")

    def read_separator(self, node: Reader, children: list[Child], at: int) -> bytes:
        separator = node.string()
        require(children[at].last <= separator, "separator too low")
        require(at + 1 == len(children) or separator < children[at + 1].first, "separator too high")
        return separator

    def read_flat_index(self, nodes: list[Part], blocks: list[Child]) -> None:
        """The index of versions 1 and 2."""
        count = -(-len(blocks) // NODE_ENTRIES) if self.version == 2 else bool(blocks)
        require(len(nodes) == count, "index parts")
        index = Reader(b"".join(node.body for node in nodes))
        for at, block in enumerate(blocks):
            require(index.varint() == block.part.size, "block size in the index")
            self.read_separator(index, blocks, at)
        require(not index.more(), "bytes after the index")

    def read_node(self, part: Part, children: list[Child], start: int) -> Child:
        node, own = Reader(part.body), children[start : start + NODE_ENTRIES]
        require(node.varint() == own[0].part.offset, "offset of a node's first child")
        for at, child in enumerate(own, start):
            if child.referenced_bytes:
                prefix = node.varint(), node.varint()
                require(prefix == (0, child.referenced_bytes), "prefix of an index entry")
            expected = child.part.size, child.keys, child.oldest if self.flags & HAS_OLDEST else 0
            require((node.varint(), node.varint(), node.varint()) == expected, "index entry")
            separator = self.read_separator(node, children, at)
            if child.part.kind != INDEX:
                self.separator_bytes += len(separator)
                if child.part.kind == CHUNK:
                    require(separator == child.last, "separator of a chunk")
                elif child.part.size >= 16384:
                    require(separator == child.last, "separator of a large block")
                    self.seen.add("large block")
        require(not node.more(), "bytes after an index node")
        keys, oldest = sum(child.keys for child in own), min(child.oldest for child in own)
        stored = sum(child.referenced_bytes for child in own)
        return Child(part, own[0].first, own[-1].last, keys, oldest, stored)

    def read_index_tree(self, nodes: list[Part], children: list[Child]) -> None:
        levels = 0
        while len(children) > (levels > 0):
            starts = range(0, len(children), NODE_ENTRIES)
            require(len(starts) <= len(nodes), "index nodes are missing")
            children = [self.read_node(part, children, at) for part, at in zip(nodes, starts)]
            nodes, levels = nodes[len(starts) :], levels + 1
        require(not nodes, "index nodes after the root")
        self.seen.add(f"index levels: {levels}")

    def read_sample(self, properties: Reader) -> None:
        sample, keys = Reader(properties.string()), []
        while sample.more():
            keys.append(sample.string())
        require(set(keys) <= set(self.keys), "a sampled key is not in the table")
        require(len(keys) <= 64 and all(len(key) <= 1024 for key in keys), "size of the sample")

    def read_leading_properties(
        self, fields: Reader, parts: list[Part], blocks: list[Child]
    ) -> None:
        """Reads the fields that come before the index offset, and the index that they describe."""
        nodes = [part for part in parts if part.kind == INDEX]
        if self.version == 2:
            require(fields.varint() == 0, "tag of the properties")
            fields.varint()
            require(fields.varint() <= 1, "packed")
            self.read_sample(fields)
        if self.version < 3:
            self.read_flat_index(nodes, blocks)
            return
        require(fields.varint() == 1, "tag of the properties")
        require(fields.u64() == (self.codebook.identity if self.codebook else 0), "codebook")
        self.read_sample(fields)
        self.flags = fields.varint()
        require(self.flags & ~(sum(FLAGS) | FULL) == 0, "unknown flag")
        self.seen.update(f"flag {flag}" for flag in FLAGS if self.flags & flag)
        descriptions = fields.string() if self.flags & HAS_REFERENCES else b""
        self.read_reference_lists(Reader(descriptions), parts)
        self.read_index_tree(nodes, blocks)
        coded = sum(block.part.size for block in blocks if block.part.kind == CODED_BLOCK)
        root = nodes[-1] if nodes else parts[0]
        expected = [parts[0].offset, root.offset, len(blocks), self.separator_bytes, coded]
        numbers = [fields.varint() for _ in range(13)]
        require(numbers[7] + numbers[8] <= numbers[6], "more dead bytes than bytes")
        require(numbers[:5] == expected, f"the properties say {numbers[:5]}, not {expected}")

    def read_properties(self, parts: list[Part], blocks: list[Child]) -> None:
        bodies = {part.kind: part.body for part in parts}
        fields, ranges = Reader(bodies[PROPERTIES]), Reader(bodies.get(RANGES, b""))
        self.read_leading_properties(fields, parts, blocks)
        later = parts[len(blocks) :]
        expected = [next(p.offset for p in later if p.kind >= k) for k in (INDEX, FILTER)]
        expected += [next(p.offset for p in later if p.kind in (RANGES, PROPERTIES))]
        deletes = sum(write.tag == DELETE for _, write in self.writes)
        expected += [len(self.keys), len(self.writes), deletes]
        require(not (blocks and ranges.more()), "both blocks and ranges")
        while ranges.more():
            self.writes.append((ranges.varint(), ranges.write()))
            require(self.writes[-1][1].tag >= RANGE, "not a range delete")
        sequences = [sequence for sequence, _ in self.writes]
        expected += [min(sequences, default=0), max(sequences, default=0)]
        numbers = [fields.varint() for _ in range(10)]
        require(numbers[:8] == expected, f"the properties say {numbers[:8]}, not {expected}")
        ends = (self.keys[0], self.keys[-1]) if self.keys else (b"", b"")
        require((fields.string(), fields.string()) == ends, "first or last key")
        if fields.string() == b"" and FILTER in bodies:
            require(all(filter_holds(bodies[FILTER], key) for key in self.keys), "filter")
            self.seen.add("filter")
        while fields.more():
            require(fields.varint() % 4 < 3, "a replaced file")
        one_sequence = len(self.keys) > 1 and len(set(sequences)) == 1
        if self.flags & LOADED or (self.version < 3 and one_sequence):
            self.seen.add("coded bulk load" if self.codebook else "bulk load")


class Record:
    """One record of the manifest. `rest` is its body from the segments on."""

    def __init__(
        self, version: int, flushed: int, data: bytes, first: list[tuple[int, int, int, int]]
    ) -> None:
        self.flushed = flushed
        self.seen: set[str] = set()
        self.rest = body = Reader(data)
        self.database = body.u64() if version > 1 else 0
        self.logs = [
            (body.varint(), body.varint(), body.u64() if version > 1 else 0)
            for _ in range(body.varint())
        ]
        self.tables: list[tuple[int, int, int, int]] = []
        for _ in range(body.varint()):
            run, number, size = body.varint(), body.varint(), body.varint()
            if size == 0:
                end = number + body.varint()
                require(number < end <= len(first), "a repeat outside the first record")
                self.tables += [(run, *table[1:]) for table in first[number:end]]
                self.seen.add("repeat")
                continue
            self.tables.append((run, number, size, body.u64()))
            if version > 2:
                surveyed, hidden_bytes = body.varint(), body.varint()
                require(surveyed <= flushed, "a survey of writes that are not in tables")
                if hidden_bytes:
                    self.seen.add("survey")


class Database:
    """All the writes in a directory. `seen` names the kinds of record that were met."""

    def __init__(self, path: Path) -> None:
        require(not (path / "skipstone.unfinished-backup").exists(), "unfinished backup")
        self.history: list[tuple[int, Write]] = []
        self.seen: set[str] = set()
        self.symbols: dict[tuple[int, int], bytes] = {}  # by codebook and code
        self.values: dict[int, LargeValue] = {}  # by id
        self.lists: list[list[int]] = []
        record = self.read_manifest((path / "skipstone.manifest").read_bytes())
        self.sequence, self.identity = record.flushed, record.database
        self.seen |= record.seen
        for run, number, size, fingerprint in record.tables:
            data = (path / f"{number:06}.table").read_bytes()
            require(len(data) == size, "table size")
            self.seen.add(f"run {run}")
            self.read_table(Reader(data), run, number, fingerprint)
        if len({identity for identity, _ in self.symbols}) > 1:
            self.seen.add("two codebooks")
        self.follow_references()
        self.origin: Optional[tuple[int, int, int]] = None
        if self.identity:
            self.read_history(path, record.rest)
        require(not record.rest.more(), "bytes after the manifest")
        self.read_logs(path, record.logs)

    def read_manifest(self, data: bytes) -> "Record":
        """Returns the record that is in force."""
        file = Reader(data)
        flushed, _ = file.header(b"SKS-MAN\n")
        if file.version < 3:
            record = Record(file.version, flushed, file.frame(0)[2], [])
            require(not file.more(), "bytes after the manifest")
            return record
        start = file.at + CHECKPOINT_SIZE
        stored = data[file.at : start]
        require(all(byte % 17 == 0 for byte in stored), "a damaged checkpoint")
        frame = bytes(high // 17 * 16 + low // 17 for high, low in zip(stored[::2], stored[1::2]))
        checkpoint = Reader(data[: file.at] + frame)
        checkpoint.at = file.at
        try:
            durable_size = Reader(checkpoint.frame(0)[2]).u64()
        except Damage:
            durable_size = 0
        file.at = start
        first = record = Record(3, *file.frame(0)[1:], [])
        self.seen |= first.seen
        while True:
            end = file.at
            try:
                _, flushed, body = file.frame(0)
            except Damage:
                require(end >= durable_size, "a durable record is damaged")
                return record
            record = Record(3, flushed, body, first.tables)
            self.seen.add("appended record")

    def add(self, place: str, sequence: int, write: Write) -> None:
        self.history.append((sequence, write))
        self.seen.add(f"{place}: tag {write.tag}")

    def read_table(self, file: Reader, run: int, number: int, fingerprint: int) -> None:
        table = Table(self.seen)
        table.read(file, number, fingerprint)
        require((run == VALUE_RUN) == bool(table.values), "run of a value table")
        if self.values:
            require(min(table.values, default=0) > max(self.values), "order of value tables")
        self.values.update(table.values)
        self.lists += table.lists
        for sequence, write in table.writes:
            self.add("table", table.base + sequence, write)
        if table.codebook:
            for code in table.codebook.used:
                symbol = table.codebook.symbols[code]
                known = self.symbols.setdefault((table.codebook.identity, code), symbol)
                require(known == symbol, "codebooks with one identity disagree")

    def follow_references(self) -> None:
        """Replaces each reference in the history by the value that it leads to."""
        garbage = dict(self.values)
        for _, write in self.history:
            if reference := write.reference:
                require(reference.id in garbage, "a value is missing, or has two references")
                value = garbage.pop(reference.id)
                found = Reference(reference.id, value.size, value.stored_size)
                key = write.key if len(write.key) <= 256 else b""
                require((value.key, found) == (key, reference), "another value")
                write.value = b"".join(value.chunks)
                require(len(write.value) == value.size, "a value is cut short")
                self.seen.add(f"reference: tag {write.tag}")
                if key != write.key:
                    self.seen.add("large value with a long key")
        for ids in self.lists:
            require(len({self.values[i].table for i in ids}) == 1, "a list spans value tables")
        if garbage:
            self.seen.add("garbage")

    def read_history(self, path: Path, body: Reader) -> None:
        for index in range(body.varint()):
            history, last, number, size = body.u64(), body.varint(), body.varint(), body.varint()
            require(last <= self.sequence and (number == 0) == (index == 0), "segment")
            if number:
                data = (path / f"{number:06}.kept").read_bytes()
                require(
                    len(data) == size and Reader(data).header(b"SKS-LOG\n") == (number, history),
                    "kept log",
                )
                self.seen.add("kept log")
        if body.varint():
            self.origin = body.u64(), body.u64(), body.u64()
            self.seen.add("position in the manifest")

    def read_logs(self, path: Path, logs: list[tuple[int, int, int]]) -> None:
        gap = after_unsealed = False
        for number, sealed, identity in logs:
            place = "sealed log" if sealed else "unsealed log"
            data = (path / f"{number:06}.wal").read_bytes()
            for first, synced, body in read_commits(data, number, sealed, identity, self.seen):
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


END_MARKER = (0, 0, b"")


def read_commits(
    data: bytes, number: int, sealed: int, identity: int, seen: set[str]
) -> Iterator[tuple[int, int, bytes]]:
    file = Reader(data)
    require(file.header(b"SKS-LOG\n") == (number, identity), "another log")
    end = file.at
    while (frame := intact_frame(file, number)) and frame != END_MARKER:
        end = file.at
        yield frame
    require(sealed == 0 or sealed == end == len(data), "sealed length")
    for offset in range(end, len(data.rstrip(b"\0")) + 1):
        later = intact_frame(Reader(data, offset), number)
        if later == END_MARKER:
            seen.add("end marker")
            break
        require(later is None or later[1] <= end, "damage to synced data")


def listing(database: Database) -> str:
    def escaped(data: bytes) -> str:
        return "".join(chr(b) if 32 <= b < 127 and b != 92 else f"\\x{b:02x}" for b in data)

    entries = database.entries(time.time_ns() // 10**6)
    return "".join(f"{escaped(e.key)}\t{escaped(e.value)}\t{e.expiry}\n" for e in entries)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.stdout.write(listing(Database(Path(sys.argv[1]))))

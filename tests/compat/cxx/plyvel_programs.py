"""The programs that test_plyvel.py runs, by name. Each works in the current directory."""

from __future__ import annotations

import functools
import os
import random
import sys
import threading
from collections.abc import Callable

import plyvel

SMALL_MEMTABLE = 64 << 10
compared_in_background = threading.Event()
left_open: list[plyvel.DB] = []


def backwards(a: bytes, b: bytes) -> int:
    if threading.get_ident() != threading.main_thread().ident:
        compared_in_background.set()
    return (a < b) - (a > b)


def open_backwards(name: str = "db") -> plyvel.DB:
    return plyvel.DB(
        name,
        create_if_missing=True,
        write_buffer_size=SMALL_MEMTABLE,
        comparator=backwards,
        comparator_name=b"backwards",
    )


def show_error(call: Callable[[], object]) -> None:
    try:
        call()
    except plyvel.Error as error:
        print(type(error).__name__, error)
    else:
        print("no error")


def features() -> None:
    """Prints every answer, to be compared with LevelDB's."""
    db = plyvel.DB("db", create_if_missing=True, lru_cache_size=1 << 20, bloom_filter_bits=10)
    users = db.prefixed_db(b"user/")
    for number in range(50):
        users.put(b"%02d" % number, b"first")
    snapshot, users_snapshot = db.snapshot(), users.snapshot()
    with users.write_batch(sync=True) as batch:
        batch.delete(b"07")
        batch.put(b"08", b"")
    try:
        with db.write_batch(transaction=True) as batch:
            batch.put(b"user/09", b"never written")
            raise KeyboardInterrupt
    except KeyboardInterrupt:
        pass
    users.prefixed_db(b"\xff").put(b"", b"nested")
    db.compact_range(start=b"a", stop=b"z")
    for view in db, snapshot, users, users_snapshot:
        print([view.get(key) for key in (b"07", b"08", b"user/07", b"user/08", b"user/09")])
        print(list(view.iterator(reverse=True)))
        print(list(view.iterator(start=b"05", stop=b"user/10", include_stop=True)))
    print(list(db.iterator(prefix=b"user/4", include_value=False)))
    print(db.approximate_size(b"a", b"z") > 0, db.get_property(b"no such property"))
    show_error(lambda: plyvel.DB("db"))
    show_error(lambda: plyvel.DB("missing"))
    db.close()
    show_error(lambda: plyvel.DB("db", error_if_exists=True))
    plyvel.repair_db("db")
    print(list(plyvel.DB("db")))


def add_entries() -> None:
    """Too few for a flush, since plyvel on LevelDB cannot close while one calls the comparator."""
    db = open_backwards()
    count = sum(1 for _ in db)
    for number in range(count, count + 500):
        db.put(b"%04d" % number, b"v" * 10)
    expect_contents(db, {b"%04d" % number: b"v" * 10 for number in range(count + 500)})
    print(count + 500)
    db.close()


def fill_until_compacting(db: plyvel.DB, model: dict[bytes, bytes], draws: random.Random) -> None:
    """Returns while a background thread is at work with the comparator."""
    compared_in_background.clear()
    while not compared_in_background.is_set():
        key = b"%04d" % draws.randrange(2000)
        model[key] = draws.randbytes(500)
        db.put(key, model[key])


def expect_contents(view: plyvel.DB, model: dict[bytes, bytes]) -> None:
    keys = sorted(model, key=functools.cmp_to_key(backwards))
    assert list(view) == [(key, model[key]) for key in keys]


def close_while_compacting() -> None:
    """plyvel holds the interpreter's lock while it closes an iterator or a database."""
    model: dict[bytes, bytes] = {}
    draws = random.Random(1)
    for _ in range(10):
        db = open_backwards()
        expect_contents(db, model)
        snapshot, before = db.snapshot(), dict(model)
        iterator = db.iterator()
        fill_until_compacting(db, model, draws)
        iterator.close()
        expect_contents(snapshot, before)
        fill_until_compacting(db, model, draws)
        db.close()
    expect_contents(open_backwards(), model)


def close_another_while_compacting() -> None:
    """Databases share their threads, which those with a comparator may all be holding up."""
    draws = random.Random(2)
    busy = [open_backwards(f"db{number}") for number in range(4)]
    for round_number in range(5):
        plain = plyvel.DB("db", create_if_missing=True, write_buffer_size=8 << 20)
        assert len(list(plain)) == 2000 * round_number
        for number in range(2000):
            plain.put(b"%d/%d" % (round_number, number), draws.randbytes(1000))
        for db in busy:
            fill_until_compacting(db, {}, draws)
        plain.close()


def exit_while_compacting() -> None:
    """Leaves the database to the interpreter's shutdown. Each run finds the last one's writes."""
    db = open_backwards()
    left_open.append(db)
    runs = int(db.get(b"runs", b"0")) + 1
    fill_until_compacting(db, {}, random.Random(runs))
    db.put(b"runs", b"%d" % runs)
    print(runs)


def fork_while_compacting() -> None:
    """Python forks with its lock held."""
    db = open_backwards()
    model: dict[bytes, bytes] = {}
    fill_until_compacting(db, model, random.Random(3))
    child = os.fork()
    if child == 0:
        own = plyvel.DB("child", create_if_missing=True)
        own.put(b"key", b"value")
        own.close()
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0
    assert plyvel.DB("child").get(b"key") == b"value"
    expect_contents(db, model)


if __name__ == "__main__":
    globals()[sys.argv[1]]()

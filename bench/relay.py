#!/usr/bin/python3 -B
"""A writer, both relays, one server and a reader of the copy, all on this machine.

It takes db-bench's flags, and prints as it does.
"""

import argparse
import contextlib
import json
import os
import random
import socket
import subprocess
import sys
import time
from collections.abc import Iterator

import skipstone

STEADY_RATE = 10_000
TICK_S = 0.005


@contextlib.contextmanager
def running(*command: str) -> Iterator[None]:
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            if process.poll() is not None:
                print(f"{' '.join(command)} ended with {process.returncode}", file=sys.stderr)
            process.kill()


def age_ns(copy: skipstone.Database) -> int:
    copy.refresh()
    return time.monotonic_ns() - int(copy.get(b"clock") or 0)


def write(source: skipstone.Database, keys: list[bytes]) -> int:
    """Each put is a commit. The last says what time it is."""
    for key in keys:
        source.put(key, key * 4)
    now = time.monotonic_ns()
    source[b"clock"] = b"%d" % now
    return now


def await_copy(copy: skipstone.Database, written_ns: int) -> None:
    while age_ns(copy) > time.monotonic_ns() - written_ns:
        if time.monotonic_ns() - written_ns > 120e9:
            sys.exit("the copy does not catch up")
        time.sleep(0.05)


def measure(source: skipstone.Database, copy: skipstone.Database, count: int) -> dict[str, float]:
    keys = [b"%016d" % number for number in random.Random(1).sample(range(10**9), count)]
    await_copy(copy, write(source, []))
    ages = []
    step = round(STEADY_RATE * TICK_S)
    start_s = time.monotonic()
    for tick, first in enumerate(range(0, count // 10, step), 1):
        write(source, keys[first : first + step])
        time.sleep(max(start_s + tick * TICK_S - time.monotonic(), 0))
        ages.append(float(age_ns(copy)))
    ages.sort()
    start_ns = time.monotonic_ns()
    await_copy(copy, write(source, keys))
    each_ns = (time.monotonic_ns() - start_ns) / count
    if copy.get(keys[-1]) != keys[-1] * 4:
        sys.exit("the copy is wrong")
    return {"flood": each_ns, "lag": ages[len(ages) // 2], "lag_p99": ages[len(ages) * 99 // 100]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--directory", required=True)
    parser.add_argument("--entries", type=int, default=1_000_000)
    flags, _ = parser.parse_known_args()
    os.chdir(flags.directory)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = str(listener.getsockname()[1])
    stream = ("--server", f"nats://127.0.0.1:{port}", "--stream", "bench")
    skipstone.open("copy").close()
    with (
        skipstone.open("source", kept_log_size=1 << 30) as source,
        skipstone.open("copy", read_only=True) as copy,
        running("nats-server", "--jetstream", "--store_dir=.", "--addr=127.0.0.1", "-p", port),
        running("skipstone-relay", "publish", "source", *stream),
        running("skipstone-relay", "follow", "copy", *stream),
    ):
        figures = measure(source, copy, flags.entries)
    json.dump({"context": {"version": skipstone.__version__}, "benchmarks": [figures]}, sys.stdout)


if __name__ == "__main__":
    main()

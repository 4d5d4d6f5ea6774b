#!/usr/bin/env python3
"""Runs one random script on Java's ConcurrentSkipListMap and on ours, and compares the answers.

  differential.py Replay.java REPLAY [SEED]

A line is a command, the slot of the map that it acts on, and operands. A key or value is a colon
and its text, and `null` is absent. Each line has one line of answer. Exits 77 if there is no JDK.
"""

import os
import random
import shutil
import subprocess
import sys
from collections.abc import Iterator

SLOTS = 6
SKIPPED = 77

# Each command's operands, and how often it comes.
COMMANDS: dict[str, tuple[str, int]] = {
    "put": ("key value", 30),
    "swap": ("key value", 20),
    "get": ("key", 8),
    "remove": ("key", 8),
    "replace": ("key value", 6),
    "cas": ("key value? value?", 16),
    "merge": ("key value", 8),
    "find": ("relation key", 30),
    "peek": ("flag", 6),
    "poll": ("flag", 6),
    "size": ("", 4),
    "has": ("value", 4),
    "equal": ("slot", 4),
    "putall": ("slot", 2),
    "clear": ("", 1),
    "scan": ("flag", 6),
    "prune": ("flag", 1),
    "view": ("target key? flag key? flag flag", 16),
    "clone": ("target", 1),
}


def operand(rng: random.Random, kind: str) -> str:
    if kind.endswith("?") and rng.random() < 0.4:
        return "null"
    if kind.startswith("key"):
        stem = rng.choice(["", "", "a-long-shared-stem"])
        return ":" + stem + "".join(rng.choices("aAbc", k=rng.choice([0, 1, 1, 2, 2])))
    if kind.startswith("value"):
        return ":" + rng.choice(["", "x", "y", "xy"])
    low, high = {"flag": (0, 2), "relation": (0, 4), "slot": (0, SLOTS), "target": (1, SLOTS)}[kind]
    return str(rng.randrange(low, high))


def script(rng: random.Random) -> Iterator[str]:
    weights = [weight for _, weight in COMMANDS.values()]
    for episode in range(90):
        yield f"new 0 {episode % 3}"
        for name in rng.choices(list(COMMANDS), weights, k=400):
            slot = "0" if rng.random() < 0.25 else operand(rng, "slot")
            operands = [operand(rng, kind) for kind in COMMANDS[name][0].split()]
            yield " ".join([name, slot, *operands])


def answers(command: list[str], lines: list[str]) -> list[str]:
    text = "".join(line + "\n" for line in lines)
    result = subprocess.run(command, input=text, stdout=subprocess.PIPE, text=True, check=True)
    return result.stdout.splitlines()


def main(java_source: str, replay: str, seed: str = "1") -> int:
    if shutil.which("java") is None or shutil.which("javac") is None:
        print("skipped: no JDK")
        return SKIPPED
    lines = list(script(random.Random(int(seed))))
    theirs = answers(["java", "-XX:TieredStopAtLevel=1", java_source], lines)
    ours = answers([*os.environ.get("EMULATOR", "").split(), replay], lines)
    for number, (line, expected, got) in enumerate(zip(lines, theirs, ours, strict=True), 1):
        if got != expected:
            print(f"seed {seed}, line {number}: {line}\n  Java: {expected}\n  ours: {got}")
            return 1
    print(f"{len(lines)} answers agree: {ours.count('none')} none, {ours.count('refused')} refused")
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

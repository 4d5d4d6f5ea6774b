#!/usr/bin/env python3
"""Cuts the power under a database on real file systems, and checks what survives.

One cut goes as follows.

1. The file system is mounted on a disk with a volatile write cache (write_cache.h).
2. The writer recovers the database and runs a seeded workload (plan.h), until the power is cut.
3. The checker mounts what reached the image, and compares the database with the model. Its own
   writes never reach the image, so the next writer has the whole recovery to do, and the next cut
   may interrupt that recovery.

The exit status is 1 if the database was at fault, 2 if the test was, and 77 if this machine
cannot run the test.
"""

import argparse
import contextlib
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from disk import MKFS_OPTIONS, Disk, HarnessFault, run

EXIT_DATABASE_FAULT, EXIT_HARNESS_FAULT, EXIT_CANNOT_RUN = 1, 2, 77
CONTROL_CUTS = 10
CHECK_TIMEOUT_S = 300


class DatabaseFault(Exception):
    """The writer or the checker found the database at fault, or crashed."""


class BrokenPromise(DatabaseFault):
    """The checker found lost or damaged data after a cut."""


def write_until_cut(disk: Disk, writer_name: str, seed: int) -> None:
    chance = random.Random(seed)
    with disk.powered(disk.scratch / "trace", seed), disk.mount():
        for backup in disk.mounted.glob("backup-*"):
            shutil.rmtree(backup)
        # Otherwise the cut could bring an old backup back under the name of a new one.
        run("sync", "--file-system", disk.mounted)
        command = [str(disk.programs / writer_name), str(seed)]
        with subprocess.Popen(command, cwd=disk.scratch, stderr=subprocess.PIPE) as writer:
            try:
                # One cut in five comes at the very start, during recovery or soon after.
                if chance.randrange(5) != 0:
                    time.sleep(chance.uniform(0.05, 1))
                disk.cut_power(after_requests=chance.randrange(1 << chance.randrange(8)) + 1)
                # The disk may get no more requests, if the writer is not syncing.
                time.sleep(0.15)
                disk.cut_power()
            finally:
                writer.kill()
            message = writer.communicate()[1].decode(errors="replace").strip()
    if writer.returncode == EXIT_HARNESS_FAULT:
        raise HarnessFault(message)
    if writer.returncode != -signal.SIGKILL or message:
        raise DatabaseFault(f"the writer ended with status {writer.returncode}: {message}")


def check(disk: Disk, seed: int) -> Counter[str]:
    with disk.powered(Path(os.devnull), seed):
        disk.cut_power()
        with disk.mount():
            checker = subprocess.run(
                [str(disk.programs / "checker"), str(seed)],
                cwd=disk.scratch,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=CHECK_TIMEOUT_S,
                check=False,
            )
    message = checker.stderr.strip()
    if checker.returncode == EXIT_HARNESS_FAULT:
        raise HarnessFault(message)
    if checker.returncode == EXIT_DATABASE_FAULT:
        raise BrokenPromise(message)
    if checker.returncode != 0:
        raise DatabaseFault(f"the checker ended with status {checker.returncode}: {message}")
    begun, durable, survived = map(int, checker.stdout.split())
    return Counter(steps=begun, durable=durable, lost=begun - survived)


def cut_once(disk: Disk, writer_name: str, seed: int) -> Counter[str]:
    (disk.scratch / "trace").unlink(missing_ok=True)
    write_until_cut(disk, writer_name, seed)
    return check(disk, seed)


@contextlib.contextmanager
def new_disk(file_system: str, programs: Path) -> Iterator[Disk]:
    """The files are kept if the database was at fault, since timing makes a cut hard to repeat."""
    scratch = Path(tempfile.mkdtemp(prefix="skipstone-power-"))
    keep = False
    try:
        disk = Disk(file_system, scratch, programs)
        disk.format()
        yield disk
    except DatabaseFault as fault:
        keep = True
        where = f"The disk's image, the trace and the model before the cut are in {scratch}."
        raise DatabaseFault(f"{file_system}: {fault}\n{where}") from fault
    finally:
        if not keep:
            shutil.rmtree(scratch)


def run_control(file_system: str, programs: Path, first_seed: int) -> None:
    with new_disk(file_system, programs) as disk:
        for seed in range(first_seed, first_seed + CONTROL_CUTS):
            try:
                cut_once(disk, "writer-without-syncs", seed)
            except BrokenPromise as fault:
                print(f"{file_system}: the control without syncs failed, as it must ({fault})")
                return
    raise HarnessFault(f"{file_system}: a writer without syncs passed {CONTROL_CUTS} cuts")


def run_cuts(file_system: str, programs: Path, seeds: range) -> None:
    total: Counter[str] = Counter()
    with new_disk(file_system, programs) as disk:
        for number, seed in enumerate(seeds, 1):
            try:
                total += cut_once(disk, "writer", seed)
            except DatabaseFault as fault:
                raise DatabaseFault(f"cut {number}, with seed {seed}: {fault}") from fault
            if number % 10 == 0 or number == len(seeds):
                print(
                    f"{file_system}: {number} cuts passed, with {total['steps']:,} steps, "
                    f"of which {total['lost']:,} unsynced ones were lost"
                )
    if len(seeds) >= CONTROL_CUTS and total["durable"] == 0:
        raise HarnessFault(f"{file_system}: every cut came before the first sync")


def obstacle_to_namespace() -> str | None:
    if os.geteuid() != 0:
        return "it needs root"
    for device in ("/dev/fuse", "/dev/loop-control"):
        if not os.path.exists(device):
            return f"there is no {device}"
    try:
        run("unshare", "--mount", "true")
    except (HarnessFault, OSError) as error:
        return f"it cannot make a mount namespace ({error})"
    return None


def obstacle_to_mount(file_system: str, programs: Path) -> str | None:
    try:
        with new_disk(file_system, programs) as disk:
            with disk.powered(Path(os.devnull), 0), disk.mount():
                return None
    except (HarnessFault, OSError) as error:
        return str(error)


def run_file_systems(arguments: argparse.Namespace) -> int:
    status = 0
    programs = arguments.programs.resolve()
    seeds = range(arguments.seed, arguments.seed + arguments.cuts)
    for file_system in arguments.file_systems:
        if obstacle := obstacle_to_mount(file_system, programs):
            print(f"This machine cannot cut the power on {file_system}: {obstacle}")
            status = EXIT_CANNOT_RUN
            continue
        run_control(file_system, programs, arguments.seed)
        run_cuts(file_system, programs, seeds)
    return status


def parse_arguments() -> argparse.Namespace:
    summary = "Cuts the power under a database on real file systems, and checks what survives."
    parser = argparse.ArgumentParser(prog="scripts/soak --power", description=summary)
    add = parser.add_argument
    add("file_systems", nargs="*", metavar="FILE_SYSTEM", help="ext4, xfs or btrfs (all three)")
    add("--cuts", type=int, default=50, help="power cuts on each file system (50)")
    add("--seed", type=int, default=1, help="the seed of the first cut (1)")
    add("--programs", type=Path, required=True, help=argparse.SUPPRESS)
    add("--in-namespace", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    arguments.file_systems = arguments.file_systems or list(MKFS_OPTIONS)
    if not set(arguments.file_systems) <= MKFS_OPTIONS.keys():
        parser.error(f"the file systems are {', '.join(MKFS_OPTIONS)}")
    if arguments.cuts < 1 or not 0 <= arguments.seed < 1 << 63:
        parser.error("--cuts must be at least 1, and --seed from 0 to 2^63 - 1")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    if not arguments.in_namespace:
        if obstacle := obstacle_to_namespace():
            print(f"This machine cannot run the power-cut test: {obstacle}.", file=sys.stderr)
            return EXIT_CANNOT_RUN
        unshare = ["unshare", "--mount", "--propagation=private"]
        os.execvp("unshare", [*unshare, sys.executable, "-Bu", *sys.argv, "--in-namespace"])
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return run_file_systems(arguments)
    except DatabaseFault as fault:
        print(fault, file=sys.stderr)
        return EXIT_DATABASE_FAULT
    except (HarnessFault, OSError, subprocess.TimeoutExpired) as fault:
        print(f"The power-cut test could not go on: {fault}", file=sys.stderr)
        return EXIT_HARNESS_FAULT
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())

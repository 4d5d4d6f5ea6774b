"""A real file system on a loop device, over the disk that the program `device` serves."""

import contextlib
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

IMAGE_SIZE = 1 << 30
UNMOUNT_TIMEOUT_S = 20

# With lazy initialization, ext4 would spend the disk's requests on zeroing its inode tables.
MKFS_OPTIONS: dict[str, list[str]] = {"ext4": ["-E", "lazy_itable_init=0"], "xfs": [], "btrfs": []}


class HarnessFault(Exception):
    """The test itself could not go on, which says nothing about the database."""


def run(*command: str | Path) -> None:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise HarnessFault(f"{' '.join(map(str, command))}: {done.stderr.strip()}")


def unmount(path: Path) -> None:
    """The kernel releases a loop device some time after its unmount, so this tries again."""
    deadline = time.monotonic() + UNMOUNT_TIMEOUT_S
    while True:
        try:
            return run("umount", path)
        except HarnessFault:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.02)


@dataclass(frozen=True)
class Disk:
    """The image and the mount points are all in the directory `scratch`."""

    file_system: str
    scratch: Path
    programs: Path

    @property
    def image(self) -> Path:
        return self.scratch / "image"

    @property
    def served(self) -> Path:
        return self.scratch / "served"

    @property
    def mounted(self) -> Path:
        return self.scratch / "mounted"

    def format(self) -> None:
        self.served.mkdir()
        self.mounted.mkdir()
        with self.image.open("xb") as image:
            image.truncate(IMAGE_SIZE)
        run(f"mkfs.{self.file_system}", "-q", *MKFS_OPTIONS[self.file_system], self.image)

    @contextlib.contextmanager
    def powered(self, trace: Path, seed: int) -> Iterator[None]:
        """Runs the device, which records its power cut in `trace`."""
        command = [self.programs / "device", self.image, self.served, trace, str(seed)]
        # In a session of its own the device outlives a Ctrl-C, and so can serve the unmount.
        with subprocess.Popen(
            list(map(str, command)), stdout=subprocess.PIPE, start_new_session=True
        ) as device:
            try:
                if device.stdout is None or not device.stdout.readline():
                    raise HarnessFault("the device did not start")
                try:
                    yield
                finally:
                    unmount(self.served)
            finally:
                device.kill()

    @contextlib.contextmanager
    def mount(self) -> Iterator[None]:
        """The disk must be powered. The unmount frees the loop device."""
        run("mount", "-t", self.file_system, "-o", "loop", self.served / "disk", self.mounted)
        try:
            yield
        finally:
            unmount(self.mounted)

    def cut_power(self, after_requests: int = 0) -> None:
        """Only the first cut of a powered disk counts."""
        with (self.served / "power").open("r+b", buffering=0) as switch:
            switch.write(str(after_requests).encode())

"""Runs the programs of release 1.1.0 and of this tree, which scripts/check-upgrade builds."""

import collections
import os
import subprocess

from harness import PATIENCE_SECONDS, CommandTest

Release = collections.namedtuple("Release", "feed_user relay")
OLD = Release(os.environ["OLD_FEED_USER"], os.environ["OLD_RELAY"])
NEW = Release(os.environ["FEED_USER"], os.environ["SKIPSTONE_RELAY"])
KEPT_BYTES = 64 << 20
YEAR_2100_MS = 4_102_444_800_000


def commits(first, count):
    """Steps for feed_user.c, with every kind of write and with values that count as large."""
    steps = []
    for number in range(first, first + count):
        value = f"value{number}" * (3000 if number % 4 == 0 else 1)
        steps.append(f"put key{number:03} {value} {YEAR_2100_MS + number if number % 2 else 0}")
        if number % 3 == 2:
            steps.append(f"delete key{number - 1:03}")
        if number % 7 == 6:
            steps.append(f"clear key{number - 5:03} key{number - 3:03}")
        steps.append("commit")
    return steps


class UpgradeTest(CommandTest):
    def feed_user(self, release, db, mode, steps, kept=0):
        return subprocess.run(
            [release.feed_user, db, mode, str(kept)],
            input="".join(step + "\n" for step in steps),
            cwd=self.dir,
            capture_output=True,
            text=True,
            timeout=PATIENCE_SECONDS,
        )

    def lines_of(self, done):
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        return done.stdout.splitlines()

    def read(self, release, db, *steps):
        """The lines that the steps print on a read-only handle."""
        return self.lines_of(self.feed_user(release, db, "read", steps))

    def write(self, release, db, *steps, kept=KEPT_BYTES):
        """The lines that the steps print on a writable handle."""
        return self.lines_of(self.feed_user(release, db, "write", steps, kept))

    def assert_upgraded(self, db):
        self.assertRegex(self.feed_user(OLD, db, "read", []).stderr, "^unsupported")

    def assert_not_upgraded(self, db):
        self.read(OLD, db)

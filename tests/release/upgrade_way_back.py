"""The changelog's way back takes an upgraded database to release 1.1.0."""

import os
import re
import subprocess

from harness import COMMAND, PATIENCE_SECONDS, ROOT
from upgrade_harness import NEW, OLD, UpgradeTest, commits

OLD_COMMAND = os.environ["OLD_SKIPSTONE"]


class WayBack(UpgradeTest):
    def output_of(self, *command):
        return subprocess.check_output(command, cwd=self.dir, timeout=PATIENCE_SECONDS)

    def test_a_dump_keeps_the_writes_of_both_releases(self):
        self.write(OLD, "shop.db", *commits(0, 10), "flush")
        self.write(NEW, "shop.db", *commits(10, 10), "flush")
        self.assert_upgraded("shop.db")
        expected = self.output_of(COMMAND, "scan", "shop.db")
        self.assertRegex(expected, b"(?s)key000.*key019")

        script = re.search(r"(?s)```sh\n(.*?)```", (ROOT / "CHANGELOG.md").read_text())[1]
        script = re.sub(r"skipstone(?=.*# with 1\.2)", str(COMMAND), script, count=1)
        script = re.sub(r"(?m)^skipstone(?=.*# with 1\.1)", OLD_COMMAND, script)
        self.output_of("sh", "-ec", script)
        self.assert_not_upgraded("shop.db")
        self.assertEqual(self.output_of(OLD_COMMAND, "scan", "shop.db"), expected)

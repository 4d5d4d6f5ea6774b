"""Runs every example in the help, the manual page and docs/cli.md."""

import os
import re
import shutil
import signal
import subprocess
import unittest

from harness import COMMAND, HAS_LEVELDB, PATIENCE_SECONDS, ROOT, CommandTest, default_signals

HAS_LMDB = bool(shutil.which("mdb_load"))


def manual():
    return (ROOT / "cli/skipstone.1").read_text().replace("\\-", "-")


class Examples(CommandTest):
    def shell(self, script, directory):
        """Runs a script. One that runs `tail` gets Ctrl-C once that says that it is waiting."""
        path = os.path.dirname(COMMAND) + os.pathsep + os.environ["PATH"]
        process = subprocess.Popen(["bash", "-e", "-o", "pipefail", "-c", script], cwd=directory,
                                   env={**os.environ, "PATH": path}, stdin=subprocess.DEVNULL,
                                   stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                                   start_new_session=True, preexec_fn=default_signals)
        self.addCleanup(process.kill)
        is_endless = "skipstone tail" in script
        if is_endless:
            first_line = process.stdout.readline()
            os.killpg(process.pid, signal.SIGINT)
            self.assertIn("waiting for commits", first_line)
        output, _ = process.communicate(timeout=PATIENCE_SECONDS)
        status = 0 if is_endless and process.returncode == -signal.SIGINT else process.returncode
        return subprocess.CompletedProcess(script, status, output)

    def assert_all_succeed(self, examples):
        """Runs each in its own copy of the files that the examples speak of."""
        files = self.dir / "files"
        files.mkdir()
        (files / "prices.csv").write_text("name,price\nfruit:apple,0.50\nfruit:fig,0.90\n")
        script = ["skipstone load shop.db prices.csv --key name --value price",
                  "skipstone dump shop.db > shop.dump",
                  "skipstone backup shop.db shop-sunday.db"]
        script += ["mdb_load -n -f shop.dump shop.mdb"] * HAS_LMDB
        script += ["skipstone export-leveldb shop.db old-leveldb"] * HAS_LEVELDB
        self.assertEqual(self.shell("\n".join(script), files).returncode, 0)
        for number, example in enumerate(examples):
            with self.subTest(example):
                if "mdb_" in example and not HAS_LMDB:
                    self.skipTest("needs the lmdb-utils package")
                if "leveldb" in example and not HAS_LEVELDB:
                    self.skipTest("needs the leveldb feature")
                done = self.shell(example, shutil.copytree(files, self.dir / str(number)))
                self.assertEqual(done.returncode, 0, done.stdout)

    def help_pages(self):
        overview = self.output("--help").decode()
        names = re.findall(r"(?m)^  ([a-z-]+)  ", overview.split("Commands:")[1].split("\n\n")[0])
        self.assertEqual(len(names), 17)
        return {"": overview, **{name: self.output(name, "--help").decode() for name in names}}

    def test_each_command_has_help_whose_examples_work(self):
        examples = []
        for name, page in self.help_pages().items():
            lines = page.split("Examples:\n")[1].split("\n\n")[0].splitlines()
            self.assertTrue(lines and all(f"skipstone {name}" in line for line in lines), page)
            self.assertLessEqual(max(map(len, page.splitlines())), 80, page)
            examples += lines
        self.assert_all_succeed(examples)

    def test_the_manual_page_covers_every_command_and_flag(self):
        for name, page in self.help_pages().items():
            for word in [f"skipstone {name}", *re.findall(r"--[a-z-]+", page)]:
                self.assertTrue(word in manual(), word)

    def test_the_examples_in_the_manual_page_work(self):
        examples = re.findall(r"(?s)\n\.EX\n(.*?)\n\.EE", manual().replace("\\e", "\\"))
        self.assertTrue(examples)
        self.assert_all_succeed(examples)

    def test_the_session_in_the_docs_prints_what_it_shows(self):
        sessions = re.findall(r"(?s)```console\n(.*?)```", (ROOT / "docs/cli.md").read_text())
        steps = re.findall(r"(?m)^\$ (.*)\n((?:[^$].*\n)*)", "".join(sessions))
        self.assertTrue(steps)
        for line, shown in steps:
            self.assertEqual(self.shell(line, self.dir).stdout, shown, line)


if __name__ == "__main__":
    unittest.main()

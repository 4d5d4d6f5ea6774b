"""Runs examples/nightly-backup.sh for several nights, and the commands of docs/recipes.md."""

import os
import re
import signal
import subprocess
import unittest

from harness import COMMAND, PATIENCE_SECONDS, ROOT, CommandTest, files_of, many_entries

BACK_UP, RESTORE = re.findall(r"(?s)```sh\n(.*?)```", (ROOT / "docs/recipes.md").read_text())


def name_of(day):
    return f"2026-12-{day:02}T030000Z"


class NightlyBackup(CommandTest):
    def setUp(self):
        super().setUp()
        self.backups = self.dir / "backups"
        self.backups.mkdir()
        (self.dir / "bin").mkdir()
        self.expected = many_entries()
        self.fill("shop.db", self.expected)

    def stand_in(self, name, script):
        """Puts a script on the path, before the program of that name."""
        path = self.dir / "bin" / name
        path.write_text(f"#!/bin/sh\n{script}\n")
        path.chmod(0o755)
        return path

    def shell(self, script, status=0):
        path = f"{self.dir}/bin:{ROOT}/examples:{os.path.dirname(COMMAND)}:{os.environ['PATH']}"
        done = subprocess.run(
            ["sh", "-ec", script],
            cwd=self.dir,
            env={**os.environ, "PATH": path},
            capture_output=True,
            text=True,
            timeout=PATIENCE_SECONDS,
        )
        self.assertEqual(done.returncode, status, done.stderr)
        return done.stdout + done.stderr

    def night(self, day, keep=2, status=0):
        self.stand_in("date", f"echo {name_of(day)}")
        return self.shell(f"exec nightly-backup.sh shop.db backups {keep}", status)

    def assert_days(self, *days):
        self.assertCountEqual(os.listdir(self.backups), map(name_of, days))

    def assert_restores(self):
        self.shell(RESTORE)
        self.assert_names("backups", "bin", "shop.db", "shop.db.old")
        self.assert_holds("shop.db", self.expected)

    def test_the_commands_of_the_page_back_up_silently_and_restore(self):
        self.assertEqual(self.shell(BACK_UP), "")
        self.run_command("delete", "shop.db", "--all")
        self.assert_restores()

    def test_nights_beside_a_writer_keep_the_newest_backups(self):
        for day in range(1, 5):
            self.run_command("put", "shop.db", f"day {day}", "sold")
            self.expected[b"day %d" % day] = b"sold"
            with self.writer_holding("shop.db"):
                self.assertEqual(self.night(day), "")
        self.assert_days(3, 4)
        self.assert_restores()

    def test_a_database_that_was_made_anew_pushes_no_backup_out(self):
        self.run_command("put", "shop.db", "one more", "write")
        self.night(1)
        self.night(2)
        self.shell("rm -r shop.db && skipstone put shop.db only key")
        for day in 3, 4, 5:
            self.assertIn("has more writes than shop.db", self.night(day, status=1))
        self.assert_days(1, 2, 3, 4, 5)

    def test_a_night_links_the_tables_of_the_night_before(self):
        self.night(1)
        # On one file system, the database would otherwise share these files with both backups.
        self.shell("cp -R shop.db copy && rm -r shop.db && mv copy shop.db")
        self.night(2)
        table = max((self.backups / name_of(1)).iterdir(), key=lambda path: path.stat().st_size)
        self.assertTrue(table.samefile(self.backups / name_of(2) / table.name))

    def test_failed_and_killed_nights_remove_no_backup_and_do_not_spoil_the_next(self):
        self.night(1)
        before = files_of(self.backups)
        command = f'"{COMMAND}" "$@"'
        damage = '[ "$1" = verify ] || { table=$(ls "$3"/*.table | tail -n 1); rm "$table"; }'
        failures = [
            ('mkdir "$3"; touch "$3/half"; echo "the disk is full" >&2; exit 3', 1),
            (f"{command} || exit; {damage}", 1),
            (f'{command}; kill -KILL "$(cat script.pid)"', -signal.SIGKILL),
        ]
        for day, (script, status) in enumerate(failures, 2):
            failing = self.stand_in("skipstone", script)
            self.stand_in("date", f"echo {name_of(day)}")
            message = self.shell(
                "echo $$ >script.pid; exec nightly-backup.sh shop.db backups 1", status
            )
            self.assertTrue(message or status < 0)
            self.assertCountEqual(os.listdir(self.backups), [name_of(1), name_of(day) + ".partial"])
            self.assertEqual(files_of(self.backups / name_of(1)), before)
        failing.unlink()
        (self.dir / "script.pid").unlink()
        self.assertEqual(self.night(5), "")
        self.assert_days(1, 5)
        self.assert_restores()

    def test_a_ruined_backup_is_reported_and_does_not_spoil_the_next(self):
        self.night(1)
        for path in files_of(self.backups):
            path.unlink()
        self.assertIn("trying a full backup", self.night(2))
        self.assert_restores()

    def test_a_clock_that_was_ahead_does_not_cost_the_new_backup(self):
        self.night(31)
        self.night(1, keep=1)
        self.assert_days(1)

    def test_only_backups_are_removed(self):
        (self.backups / "notes.partial").touch()
        (self.backups / (name_of(1) + ".removed")).mkdir()
        self.night(2, keep=1)
        self.assertCountEqual(os.listdir(self.backups), ["notes.partial", name_of(2)])

    def test_wrong_arguments_change_nothing(self):
        self.night(1)
        for keep in "0", "-1", "many", "":
            self.assertRegex(self.night(2, keep, status=1), "KEEP")
        self.assertIn("exists already", self.night(1, status=1))
        self.assertIn("no such directory", self.shell("nightly-backup.sh shop.db absent 2", 1))
        self.assert_days(1)


if __name__ == "__main__":
    unittest.main()

"""What happens only on a terminal, and completion."""

import contextlib
import os
import pty
import shutil
import subprocess
import unittest

from harness import COMMAND, PATIENCE_SECONDS, ROOT, CommandTest

HOSTILE = "a\x1b[2J\x07\x9b31m\u202eé\r"
SHOWN = "a\\x1b[2J\\x07\\xc2\\x9b31m\\xe2\\x80\\xaeé"


class Terminal(CommandTest):
    def on_terminal(self, *words, typed=b"", status=0):
        ours, theirs = pty.openpty()
        process = self.start(*words, stdin=theirs, stdout=theirs, stderr=theirs)
        os.close(theirs)
        os.write(ours, typed)
        shown = b""
        with contextlib.suppress(OSError):  # EIO, once the command has ended
            while part := os.read(ours, 4096):
                shown += part
        os.close(ours)
        self.assertEqual(process.wait(PATIENCE_SECONDS), status, shown)
        return shown.decode().replace("\r\n", "\n")

    def test_stored_text_and_paths_are_shown_and_not_obeyed(self):
        self.run_command("put", "db", HOSTILE, HOSTILE)
        for words, status in [(["get", "db", HOSTILE], 0), (["get", "db", HOSTILE, "--raw"], 0),
                              (["scan", "db"], 0), (["get", "db", HOSTILE + "!"], 1),
                              (["count", HOSTILE], 3), ([HOSTILE], 2),
                              (["load", "db", HOSTILE], 2)]:
            with self.subTest(words):
                shown = self.on_terminal(*words, status=status)
                self.assertIn(SHOWN, shown)
                self.assertTrue(shown.replace("\n", "").replace("\t", "").isprintable(), shown)

    def test_a_pipe_gets_the_bytes(self):
        self.run_command("put", "db", "k", HOSTILE)
        self.assertEqual(self.output("get", "db", "k").decode(), HOSTILE + "\n")
        self.assertIn("\x9b31m\u202e", self.output("scan", "db").decode())

    def test_an_empty_bound_asks_or_warns_and_all_does_neither(self):
        for flag in ["--prefix", "--from"]:
            self.run_command("put", "db", "k", "v")
            self.assertIn("every key?",
                          self.on_terminal("delete", "db", flag, "", typed=b"\n", status=2))
            self.assert_holds("db", {b"k": b"v"})
            self.on_terminal("delete", "db", flag, "", typed=b"y\n")
            self.assert_holds("db", {})
            self.assertIn("every key was deleted", self.message("delete", "db", flag, ""))
        self.run_command("put", "db", "k", "v")
        self.assertEqual(self.message("delete", "db", "--from", "", "--to", "a"), "")
        self.assertEqual(self.on_terminal("delete", "db", "--all"), "")
        self.assert_holds("db", {})

    def completions(self, shell, script, words):
        done = subprocess.run([shell, "-c", script, shell, COMMAND, *words], check=True, text=True,
                              cwd=ROOT / "cli/completion", stdout=subprocess.PIPE)
        return [line.split(":")[0] for line in done.stdout.splitlines()]

    def test_bash_completes_commands_and_their_flags(self):
        script = ('source skipstone.bash; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _skipstone; '
                  'printf "%s\\n" "${COMPREPLY[@]}"')
        self.assertEqual(self.completions("bash", script, ["co"]), ["count", "compact"])
        self.assertEqual(self.completions("bash", script, ["scan", "db", "--k"]), ["--keys"])
        self.assertEqual(self.completions("bash", script, ["t"]), ["tail"])
        self.assertEqual(self.completions("bash", script, ["backup", "db", "--t"]), ["--tar"])
        self.assertEqual(self.completions("bash", script, ["du", "db", "--d"]), ["--depth"])

    @unittest.skipUnless(shutil.which("zsh"), "needs zsh")
    def test_zsh_completes_commands_and_their_flags(self):
        script = ('_describe() { print -l -- ${(P)2} }; words=("$@"); CURRENT=$#; '
                  'complete() { source ./_skipstone }; complete')
        self.assertIn("import-leveldb", self.completions("zsh", script, [""]))
        flags = self.completions("zsh", script, ["load", "db", "--"])
        self.assertLessEqual({"--no-quoting", "--comment", "--hex"}, set(flags))
        self.assertNotIn("--ttl", flags)


if __name__ == "__main__":
    unittest.main()

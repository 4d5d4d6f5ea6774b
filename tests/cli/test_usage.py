"""The command line itself."""

import os
import unittest

from harness import CommandTest


class Usage(CommandTest):
    def test_version_is_that_of_the_project(self):
        self.assertEqual(self.output("--version").decode(),
                         f"skipstone {os.environ['SKIPSTONE_VERSION']}\n")

    def test_help_is_found_in_the_usual_ways(self):
        for words in [["help", "put"], ["put", "-h"], ["put", "db", "k", "v", "--help"]]:
            self.assertTrue(self.output(*words).startswith(b"usage: skipstone put DB KEY VALUE"))
        self.assert_names()

    def test_keys_and_values_may_begin_with_dashes(self):
        self.run_command("put", "db", "-h", "-5")
        self.run_command("--memtable-size=256KiB", "put", "db", "--", "--hex", "--")
        self.assertEqual(self.output("scan", "db", "--from", "--hex"), b"--hex\t--\n-h\t-5\n")

    def test_wrong_usage_names_the_cause_and_touches_nothing(self):
        for line, cause in [
            ("", "no command"),
            ("sacn db", "did you mean 'scan'?"),
            ("GET db k", "did you mean 'get'?"),
            ("del db k", "did you mean 'delete'?"),
            ("frobnicate", "--help"),
            ("x" * 100, "--help"),
            ("scan db --revrese", "did you mean --reverse?"),
            ("scan db --key", "--key needs COLUMN"),
            ("count db --json", "count does not take --json"),
            ("set db k v", "did you mean 'put'?"),
            ("scan db -n 5", "did you mean --limit?"),
            ("scan db -reverse", "did you mean --reverse?"),
            ("put db k v --file -", "either VALUE or --file"),
            ("put db k v --wait soon", "--wait takes seconds"),
            ("delete db --all --prefix p", "either a key"),
            ("load db - --comment //", "one ASCII sign"),
            ("put db k --xyzzy", "after a lone --"),
            ("put db k", "usage: skipstone put DB KEY VALUE"),
            ("put db k two words", "too many operands"),
            ("put db 6 61 --hex", "KEY has an odd number of hex digits"),
            ("put db 61 zz --hex", "VALUE has a character that is not a hex digit"),
            ("put db k v --memtable-size 1K", "from 4K to 4G"),
            ("put db k v --memtable-size 17179869185G", "from 4K to 4G"),
            ("put db k v --ttl 0", "--ttl"),
            ("put db k v --ttl -1", "--ttl"),
            ("put db k v --ttl 5m", "--ttl"),
            ("put db k v --ttl 18446744073709552", "--ttl"),
            ("delete db", "either a key"),
            ("delete db k --prefix p", "either a key"),
            ("scan db --prefix a --to b", "cannot be combined"),
            ("du db --depth 0", "from 1 up"),
            ("du db --depth -1", "from 1 up"),
            ("du db --separator=", "one character"),
            ("du db --separator ::", "one character"),
            ("du db --separator \\x0", "one character"),
            ("du db --hex --separator 6162", "one character"),
            ("backup db", "an operand is missing"),
            ("backup db copy --tar db.tar", "either DEST or --tar"),
            ("backup db --tar db.tar --since old", "cannot be combined"),
            ("backup db --tar=", "the name of a file"),
            ("backup db --tar folder/", "the name of a file"),
            ("compact db --prefix a --to b", "cannot be combined"),
            ("compact db --hex --prefix 6", "odd number of hex digits"),
            ("scan db --from a --from b", "given twice"),
            ("scan db --reverse=no", "takes no argument"),
            ("scan db --limit -1", "whole number"),
            ("scan db --limit 18446744073709551616", "whole number"),
            ("load db - --key 1", "both --key and --value"),
            ("load db - --header", "both --key and --value"),
            ("load db - --key 0 --value 1", "counted from 1"),
            ("load db - --key 1 --value 2 --separator ab", "one ASCII character"),
        ]:
            with self.subTest(line):
                self.assertIn(cause, self.message(*line.split(), status=2))
                self.assert_names()


if __name__ == "__main__":
    unittest.main()

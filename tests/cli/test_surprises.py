"""Files as people have them: what loads says what is odd, and what does not names the way on."""

import bz2
import gzip
import io
import lzma
import pathlib
import resource
import shutil
import subprocess
import unittest
import zipfile

from harness import COMMAND, PATIENCE_SECONDS, CommandTest, awkward_entries

COLUMNS = ["--key", "1", "--value", "2"]
NAMES = ["--key", "id", "--value", "name"]
UNIHAN = pathlib.Path("/usr/share/unicode/Unihan_Readings.txt.bz2")


def zipped():
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
    return data.getvalue()


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (600 << 20, 600 << 20))


class Surprises(CommandTest):
    def load(self, data, *flags, status=0):
        shutil.rmtree(self.dir / "db", ignore_errors=True)
        return self.message("load", "db", "-", *flags, stdin=data, status=status)

    def test_replaced_rows_are_counted(self):
        self.assertEqual(self.load(b"id,name\na,1\na,2\nb,3\na,4\n", *NAMES),
                         "skipstone: loaded 4 rows; 2 rows replaced an earlier one\n")

    def test_what_may_be_misread_is_loaded_with_a_warning(self):
        for data, flags, warning in [
            (b"docs\tC:\\temp\\new\n", [], "line 1: backslashes .*--key 1 --value 2"),
            (b"docs\tdata\\readme.txt\n", [], "backslashes"),
            (b"docs\t\\\\server\\new\n", [], "backslashes"),
            (b"a\t1\r\nb\tx\\ty\r\n", [], "line 2: backslashes"),
            (b"b\tx\\ty\nc\tz\na\tz\n", [], "line 1: backslashes"),
            ("a\tx\\ty\n".encode("utf-16"), [], "backslashes"),
            (b'"oil"\t"Olive"\n"tea"\t"Green"\n', [], "line 1: the quotes .*--key 1 --value 2"),
            (b'a\t"say ""hi"""\n', [], "the quotes"),
            (b"Price list\t\n\t\ntea\t3.50\n", [], "line 2: the key is empty"),
            (b"Price list\t\ntea\t3.50\n", [], "line 1: .*title.*--header"),
            (b"sort\tprice\r\ntea\t3.50\r\n", [], "line 1: .*header"),
            (b"sort,price\ntea,3.50\n", COLUMNS, "line 1: .*header"),
            (b"#code\tname\r\nAA\tFirst\r\n", [], "--comment"),
            (b"id,name\na,1\nTotal,1\n", NAMES, "line 3: .*a total"),
            (b"id, name\na, b\n", NAMES, "line 2: .*a space"),
            (b'ann, "Smith, Ann"\n', COLUMNS, "line 1: a quote after a space"),
            (b"#code,name\nAA,First\n", COLUMNS, "--comment"),
            (b'1\t"a\n2\tb"\n3\tc\n', COLUMNS, "line 1: .*--no-quoting"),
            (b"a,1\n\xef\xbb\xbfb,2\n", COLUMNS, "line 2: .*byte-order mark"),
            (b'{"id": "a", "name": "b"}\n', COLUMNS, "jq"),
        ]:
            with self.subTest(data):
                self.assertRegex(self.load(data, *flags), "warning: .*" + warning)

    def test_what_scan_prints_gets_no_warning(self):
        self.fill("source", {**awkward_entries(), b"path": b"C:\\temp\\a.txt", b"json": b'"a"',
                             b"\\W\r": b"one\ntwo"})
        for flags in [[], ["--reverse"]]:
            self.assertRegex(self.load(self.output("scan", "source", *flags)),
                             r"^skipstone: loaded \d+ rows\n$")

    def test_comments_are_passed_over_on_request(self):
        data = b"# codes, by name\n#code\tname\nAA\tFirst\n# it's \"odd\nBB\tSecond\n"
        for flags in [[], COLUMNS]:
            self.assertIn("--comment", self.load(data, *flags, status=2))
            self.assertEqual(self.load(data, *flags, "--comment", "#"),
                             "skipstone: loaded 2 rows\n")
            self.assert_holds("db", {b"AA": b"First", b"BB": b"Second"})
        self.load(b'a,"1\n#2"\n', *COLUMNS, "--comment", "#")
        self.assert_holds("db", {b"a": b"1\n#2"})

    def test_quotes_are_text_on_request(self):
        data = b'id\tname\n1\t"Hi" she said\n2\t"open\n3\t""\n'
        self.assertIn("--no-quoting", self.load(data, *NAMES, status=2))
        self.load(data, *NAMES, "--no-quoting")
        self.assert_holds("db", {b"1": b'"Hi" she said', b"2": b'"open', b"3": b'""'})

    @unittest.skipUnless(UNIHAN.exists(), "needs the unicode-data package")
    def test_a_unihan_table_loads(self):
        data = bz2.decompress(UNIHAN.read_bytes())
        rows = [line.split(b"\t") for line in data.splitlines() if line[:1] not in b"#"]
        self.load(data, "--key", "1", "--value", "3", "--comment", "#", "--no-quoting")
        self.assert_holds("db", {row[0]: row[2] for row in rows})

    def test_another_format_is_named_with_the_way_on(self):
        rows = b"id,name\na,b\n"
        for data, advice in [
            (gzip.compress(rows), "gzip.*zcat"),
            (bz2.compress(rows), "bzcat"),
            (lzma.compress(rows), "xzcat"),
            (zipped(), "save it as CSV"),
            (b'{"id":"a","name":"b"}\n', "JSON.*jq"),
            (b'[\n  {"id": "a"}\n]\n', "JSON.*jq"),
            (b"VERSION=3\nformat=bytevalue\nHEADER=END\nDATA=END\n", "restore"),
            (b"id|name\na|b\n", r"--separator '\|'"),
        ]:
            for flags in [[], COLUMNS, NAMES]:
                with self.subTest(advice, flags=flags):
                    message = self.load(data, *flags, status=2)
                    self.assertRegex(message, advice)
                    self.assertNotIn("--encoding", message)
        self.assertIn("zcat", self.message("restore", "db", "-", stdin=gzip.compress(rows),
                                           status=2))

    def refuse_endless(self, start, repeated, *words):
        source = subprocess.Popen(
            ["python3", "-c", f"import os\nos.write(1, {start!r})\n"
             f"while True: os.write(1, {repeated!r} * 9999)"],
            stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        with source:
            done = subprocess.run([COMMAND, *words], stdin=source.stdout, capture_output=True,
                                  cwd=self.dir, preexec_fn=cap_memory, timeout=PATIENCE_SECONDS)
            source.kill()
        self.assertEqual(done.returncode, 2, done.stderr)
        self.assert_names()
        return done.stderr.decode()

    def test_endless_input_is_refused_with_its_line(self):
        if subprocess.run([COMMAND, "--version"], preexec_fn=cap_memory,
                          capture_output=True).returncode != 0:
            self.skipTest("sanitizers need more address space")
        load, restore = ["load", "db", "-"], ["restore", "db", "-"]
        for start, repeated, words, cause in [
            (b"", b"\0", load, "line 1: the key .*limit"),
            (b"", b"\0", load + COLUMNS, "line 1: the key .*limit"),
            (b"", b"x", load + NAMES, "line 1: the header .*limit"),
            (b"", b"x,", load + COLUMNS, "line 1: .*limit of .* columns"),
            (b"", b"x\t", load, "line 1: .*limit of .* columns"),
            (b"a\t1\nb\t", b"x", load, "line 2: memory ran out"),
            (b"", b"\0", restore, "line 1: the header .*limit"),
            (b"VERSION=3\nHEADER=END\n ", b"61", restore, "line 3: the key .*limit"),
            (b'a,1\n"b\n","', b"text, and more\n", load + COLUMNS, "line 3: a quote is opened"),
            (b'a,"', b"text\n", load + COLUMNS, "line 1: a quote is opened"),
            (b"", b"x", ["put", "db", "k", "--file", "-"], "limit on a value"),
        ]:
            with self.subTest(cause, words=words):
                self.assertRegex(self.refuse_endless(start, repeated, *words), cause)


if __name__ == "__main__":
    unittest.main()

"""load, for CSV and TSV."""

import csv
import io
import pathlib
import random
import shutil
import unittest

from harness import CommandTest

BY_NAME = ["--key", "name", "--value", "größe"]
BY_NUMBER = ["--key", "1", "--value", "2"]
ROWS = [["name", "größe", "note"], ["007", " 1,50 ", "x"], ['say "hi"', "C:\\new\nline", ""],
        ["é;", "", "a\tb"]]
ENTRIES = {row[0]: row[1] for row in ROWS[1:]}
IEEE_DATA = pathlib.Path("/usr/share/ieee-data")


def written(rows, **dialect):
    text = io.StringIO(newline="")
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return text.getvalue()


class Csv(CommandTest):
    def assert_loads(self, data, flags, expected):
        shutil.rmtree(self.dir / "db", ignore_errors=True)
        data = data.encode() if isinstance(data, str) else data
        summary = self.message("load", "db", "-", *flags, stdin=data)
        self.assert_holds("db", {key.encode(): value.encode() for key, value in expected.items()})
        return summary

    def test_a_file_reads_the_same_however_it_was_saved(self):
        clean = written(ROWS)
        for name, data in {
            "clean": clean,
            "mark": clean.encode("utf-8-sig"),
            "utf-16 with tabs": written(ROWS, delimiter="\t",
                                        lineterminator="\r\n").encode("utf-16"),
            "semicolons": written(ROWS, delimiter=";"),
            "all quoted, no last newline": written(ROWS, quoting=csv.QUOTE_ALL)[:-1],
            "empty rows": "\n" + written([ROWS[0], [], ["", "", ""], ROWS[1], [" "], *ROWS[2:],
                                          []]),
            "title": "Sizes\n" + clean,
            "padded title": "Sizes;;\n;;\n" + written(ROWS, delimiter=";"),
            "title with a comma": "Sizes, by name\n\n" + clean,
            "separator line": "sep=|\n" + written(ROWS, delimiter="|"),
            "trailing separators": written([ROWS[0]] + [row + [""] for row in ROWS[1:]]),
            "other header": written([[" NAME", "GRÖßE\u00a0 ", "note"], *ROWS[1:]]),
        }.items():
            for flags in [BY_NAME, [*BY_NUMBER, "--header"]]:
                with self.subTest(name, flags=flags):
                    self.assertIn("loaded 3 rows", self.assert_loads(data, flags, ENTRIES))

    def test_line_endings_inside_quotes_are_kept_as_they_are(self):
        self.assert_loads('a,"1\r\n\r\n2\r3"\rb,4\r', BY_NUMBER, {"a": "1\r\n\r\n2\r3", "b": "4"})

    def test_without_a_header_the_first_row_is_data(self):
        self.assert_loads("a,1\nb,2\na,3\n", ["--key", "2", "--value", "1"],
                          {"1": "a", "2": "b", "3": "a"})

    def test_an_empty_key_is_loaded_with_one_warning(self):
        summary = self.assert_loads("a,1\n,2\n,3\n", BY_NUMBER, {"a": "1", "": "3"})
        self.assertIn("line 2: the key is empty", summary)
        self.assertEqual(summary.count("the key is empty"), 1)

    def test_a_header_may_have_a_nameless_first_column(self):
        self.assert_loads(",name\n0,a\n", [*BY_NUMBER, "--header"], {"0": "a"})

    def test_a_title_with_odd_quotes_is_passed_over(self):
        summary = self.assert_loads('"Sizes" today\n' + written(ROWS), BY_NAME, ENTRIES)
        self.assertIn("line 2 as the header", summary)

    def test_a_number_past_the_last_column_is_a_name(self):
        self.assert_loads("land,2023,2024\nfi,1,2\n", ["--key", "1", "--value", "2024", "--header"],
                          {"fi": "2"})

    def test_a_name_in_the_exact_case_is_preferred(self):
        self.assert_loads("id,ID\n1,2\n", ["--key", "ID", "--value", "id"], {"2": "1"})

    def test_one_column_can_be_both_key_and_value(self):
        self.assert_loads("61\n62\n", ["--key", "1", "--value", "1", "--hex"], {"a": "a", "b": "b"})

    def test_a_quote_inside_an_unquoted_field_is_text(self):
        self.assert_loads('5" disk\t1,5"\nb\t2,0\n', BY_NUMBER, {'5" disk': '1,5"', "b": "2,0"})

    def test_flags_settle_what_the_file_leaves_open(self):
        self.assert_loads("a;1,5\n", [*BY_NUMBER, "--separator", ";"], {"a": "1,5"})
        self.assert_loads("a,b\tc\n", [*BY_NUMBER, "--separator", "tab"], {"a,b": "c"})
        self.assert_loads("é,€".encode("cp1252"), [*BY_NUMBER, "--encoding", "cp1252"], {"é": "€"})
        self.assert_loads("a,\0", [*BY_NUMBER, "--encoding", "utf-8"], {"a": "\0"})

    def test_a_bad_file_is_refused_with_its_line_and_cause(self):
        start = 'name,größe\n"two\nlines",1\n\n'.encode()
        for data, flags, cause in [
            (start + b"short\n", BY_NAME, "line 5: the row has 1 field"),
            (start + b"a,1,50\n", BY_NAME, "line 5: the row has 3 fields and the header has 2"),
            (start + b'a,"open\nb,2\n', BY_NAME, "line 5: a quote is opened and never closed"),
            (start + b'"a"b,1\n', BY_NAME, "line 5: text follows a closing quote"),
            (start + b"caf\xe9,1\n", BY_NAME, "line 5: byte 0xe9 is not UTF-8; .*--encoding"),
            ("a,b\n".encode("utf-16-le"), BY_NUMBER, "line 1: .*--encoding"),
            (b"Title\nname,size\na,1\n", BY_NAME, "line 2: no column 'größe' in .*'name,size'"),
            (b"a,b\n1,2\n", ["--key", "1", "--value", "3", "--header"], "line 1: no column '3'"),
            (b"a|b\n1|2\n", ["--key", "a", "--value", "b"], "--separator"),
            (b"a,b,b\n1,2,3\n", ["--key", "a", "--value", "b"], "2 columns are named 'b'"),
            (b'"a"x,b\n1,2\n3,4\n', [*BY_NUMBER, "--header"], "line 1: text follows"),
            (b'"a,b\n', BY_NAME, "line 1: a quote is opened"),
            (b"a;1,5\nb;2,5\n", BY_NUMBER, "commas and semicolons .*--separator"),
            (b"a,1\nb,2,5\nc,3\n", BY_NUMBER, "line 2: the row has 3 fields"),
            (b"", BY_NAME, "is empty"),
        ]:
            with self.subTest(data):
                self.assertRegex(self.message("load", "db", "-", *flags, stdin=data, status=2),
                                 cause)
                self.assert_names()

    def test_whatever_python_writes_is_read_back(self):
        noise = random.Random(3)
        for separator in ",;\t":
            rows = [[str(i) + "".join(noise.choices('a ,;\t"\r\n\\é', k=noise.randrange(6))),
                     "".join(noise.choices('a ,;\t"\r\n\\é', k=noise.randrange(6)))]
                    for i in range(3000)]
            with self.subTest(separator):
                self.assert_loads(written(rows, delimiter=separator, lineterminator="\r\n"),
                                  BY_NUMBER, dict(rows))

    @unittest.skipUnless(IEEE_DATA.is_dir(), "needs the ieee-data package")
    def test_the_ieee_registries_read_as_python_reads_them(self):
        for name, column in [("oui", "Organization Name"), ("mam", "Organization Address"),
                             ("oui36", "Organization Address"), ("iab", "Organization Name")]:
            path = IEEE_DATA / f"{name}.csv"
            with self.subTest(name), path.open(newline="", encoding="utf-8") as file:
                rows = list(csv.DictReader(file))
                summary = self.assert_loads(path.read_bytes(),
                                            ["--key", "assignment", "--value", column],
                                            {row["Assignment"]: row[column] for row in rows})
                self.assertIn(f"loaded {len(rows)} rows", summary)


if __name__ == "__main__":
    unittest.main()

"""The functions in docs/recipes.md keep the promises that the page makes."""

import ast
import contextlib
import io
import itertools
import pathlib
import random
import re
import signal
import subprocess
import sys
import time
import types

from scratch import ScratchTest

PAGE = pathlib.Path(__file__).resolve().parents[3] / "docs/recipes.md"
BLOCKS = "".join(re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL))
FUNCTIONS = "\n".join(
    ast.unparse(node) for node in ast.parse(BLOCKS).body if isinstance(node, ast.FunctionDef)
)
recipes = types.ModuleType("recipes")
exec(FUNCTIONS, vars(recipes))


class RecipeTest(ScratchTest):
    def run_until_killed(self, source):
        """Hands the database to a program that calls die(), and then opens the database again."""
        self.db.close()
        program = [
            "import os, signal, skipstone",
            "def die(): os.kill(os.getpid(), signal.SIGKILL)",
            "db = skipstone.open('db')",
            FUNCTIONS,
            *source,
        ]
        done = subprocess.run([sys.executable, "-c", "\n".join(program)], cwd=self.dir, timeout=120)
        self.assertEqual(done.returncode, -signal.SIGKILL)
        self.db = self.open("db")

    def wait_for(self, attempt):
        deadline = time.monotonic() + 60
        while not (result := attempt()):
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.005)
        return result


class Paging(RecipeTest):
    def setUp(self):
        super().setUp()
        self.keys = [b"b/%02d" % number for number in range(12)]
        self.db.update(dict.fromkeys([b"a/", *self.keys, b"c/"], b""))

    def test_deleting_each_page_skips_nothing_and_no_page_is_empty(self):
        for size, reverse in itertools.product([1, 4, 5, 12, 13], [False, True]):
            self.db.update(dict.fromkeys(self.keys, b""))
            seen, cursor = [], None
            while cursor or not seen:
                rows, cursor = recipes.page(self.db, b"b/", cursor, size, reverse)
                self.assertTrue(rows)
                for key, _ in rows:
                    seen.append(key)
                    del self.db[key]
            self.assertEqual(seen, sorted(self.keys, reverse=reverse))

    def test_no_cursor_leads_out_of_the_prefix(self):
        for cursor, reverse, count in (b"", 0, 12), (b"z", 0, 0), (b"", 1, 0), (b"z", 1, 12):
            rows, _ = recipes.page(self.db, b"b/", cursor, reverse=reverse)
            self.assertEqual(len(rows), count)


class Counters(RecipeTest):
    def test_threads_lose_no_request_and_keep_the_first_expiry(self):
        recipes.count_request(self.db, b"ada", 3600)
        expiry = self.db.expiry(b"requests/ada")
        self.run_threads(lambda: [recipes.count_request(self.db, b"ada") for _ in range(50)])
        self.assertEqual(self.db[b"requests/ada"], b"201")
        self.assertIsNotNone(expiry)
        self.assertEqual(self.db.expiry(b"requests/ada"), expiry)

    def test_the_count_starts_again_when_its_time_is_over(self):
        recipes.count_request(self.db, b"ada", 0.02)
        self.wait_for(lambda: recipes.count_request(self.db, b"ada") == 1)


class List(RecipeTest):
    def test_threads_leave_no_hole(self):
        self.run_threads(lambda: [recipes.append(self.db, b"a", b"%d" % n) for n in range(50)])
        expected = [b"%d" % n for n in range(50)] * 4
        self.assertCountEqual(recipes.read_slice(self.db, b"a", 0, 200), expected)

    def test_a_trim_keeps_the_indexes_and_the_other_lists(self):
        recipes.trim(self.db, b"a", keep=0)
        for name, value in itertools.product([b"a", b"ab"], [b"0", b"1", b"2"]):
            recipes.append(self.db, name, value)
        for keep, left in (9, [b"0", b"1", b"2"]), (1, [b"2"]), (0, []):
            recipes.trim(self.db, b"a", keep)
            self.assertEqual(recipes.read_slice(self.db, b"a", 0, 9), left)
        recipes.append(self.db, b"a", b"3")
        self.assertEqual(recipes.read_slice(self.db, b"a", 3, 4), [b"3"])
        self.assertEqual(recipes.read_slice(self.db, b"ab", 0, 9), [b"0", b"1", b"2"])


class Queue(RecipeTest):
    def test_workers_share_the_jobs(self):
        tasks = [b"%d" % number for number in range(40)]
        for task in tasks:
            recipes.submit(self.db, task)

        def work():
            done = []
            while job := recipes.claim(self.db, 3600):
                done.append(job[1])
                recipes.finish(self.db, job[0])
            return done

        self.assertCountEqual(itertools.chain(*self.run_threads(work)), tasks)
        self.assertEqual(list(self.db), [b"last-job"])

    def test_a_killed_workers_job_comes_back_only_when_its_lease_runs_out(self):
        recipes.submit(self.db, b"long lease")
        recipes.submit(self.db, b"short lease")
        self.run_until_killed(["assert claim(db, 3600) and claim(db, 0.1)", "die()"])
        self.assertEqual(self.wait_for(lambda: recipes.claim(self.db, 3600))[1], b"short lease")
        self.assertIsNone(recipes.claim(self.db))

    def test_a_late_worker_does_not_finish_a_newer_job(self):
        recipes.submit(self.db, b"old")
        late, _ = recipes.claim(self.db, 0.01)
        recipes.finish(self.db, self.wait_for(lambda: recipes.claim(self.db))[0])
        recipes.submit(self.db, b"new")
        recipes.finish(self.db, late)
        self.assertEqual(recipes.claim(self.db)[1], b"new")


class Migration(RecipeTest):
    def check_killed_runs(self, new_prefix):
        """The conversion appends a byte, so an entry that is converted twice shows."""
        names = [b"%02d" % number for number in range(25)]
        self.db.update({b"price/" + name: name for name in names})
        self.db.put(b"price/12", b"12", ttl=3600)
        expiry = self.db.expiry(b"price/12")
        convert = f"lambda key, value: ({new_prefix} + key[6:], value + b'!')"
        for fatal, schema in (b"03", None), (b"10", b"1 price/09"), (b"24", b"1 price/19"):
            dying = f"lambda key, value: die() if value == {fatal} else ({convert})(key, value)"
            self.run_until_killed([f"migrate(db, b'1', b'2', b'price/', {dying}, size=10)"])
            self.assertEqual(self.db.get(b"schema"), schema)
        for _ in range(2):
            recipes.migrate(self.db, b"1", b"2", b"price/", eval(convert), size=10)
        expected = {new_prefix + name: name + b"!" for name in names}
        self.assertEqual(dict(self.db), {**expected, b"schema": b"2"})
        self.assertEqual(self.db.expiry(new_prefix + b"12"), expiry)

    def test_killed_runs_convert_each_value_once(self):
        self.check_killed_runs(b"price/")

    def test_killed_runs_move_each_key_once(self):
        self.check_killed_runs(b"cents/")

    def test_a_newer_schema_is_left_alone(self):
        entries = {b"schema": b"2 cents/fig", b"price/fig": b"0.29"}
        self.db.update(entries)
        recipes.migrate(self.db, b"1", b"2", b"price/", recipes.to_cents)
        self.assertEqual(dict(self.db), entries)


class LargeFiles(RecipeTest):
    def store(self, data, chunk_size=4):
        recipes.store_file(self.db, b"name", io.BytesIO(data), chunk_size)

    def read(self, start=0, stop=100):
        return b"".join(recipes.read_file(self.db, b"name", start, stop))

    def test_every_range_reads_as_a_slice_does(self):
        for data in b"0123456789", b"01234567", b"":
            self.store(data)
            self.assertEqual(recipes.list_files(self.db), {b"name": len(data)})
            for start, stop in itertools.product(range(12), repeat=2):
                self.assertEqual(self.read(start, stop), data[start:stop])

    def test_a_reader_keeps_the_file_that_is_replaced_and_no_chunk_is_left(self):
        self.store(b"the old file")
        with contextlib.closing(recipes.read_file(self.db, b"name", 0, 100)) as pieces:
            first = next(pieces)
            self.store(b"new")
            self.assertEqual(first + b"".join(pieces), b"the old file")
        self.db.transact(lambda change: recipes.remove_file(change, b"name"))
        self.assertEqual(list(self.db), [b"last-file"])

    def test_a_killed_upload_leaves_the_old_file_and_its_chunks_are_dropped(self):
        self.store(b"the old file")
        before = dict(self.db.prefixed(b"chunk/"))
        self.run_until_killed(
            [
                "class Stream:",
                "    pieces = [b'new', b'new']",
                "    def read(self, size): return self.pieces.pop() if self.pieces else die()",
                "store_file(db, b'name', Stream())",
            ]
        )
        self.assertEqual(len(self.db.prefixed(b"chunk/")), len(before) + 2)
        recipes.drop_unfinished_uploads(self.db)
        self.assertEqual(dict(self.db.prefixed(b"chunk/")), before)
        self.assertFalse(self.db.prefixed(b"upload/"))
        self.assertEqual(self.read(), b"the old file")

    def test_a_listing_reads_no_chunk_and_a_short_range_reads_one(self):
        chunk_size = 256 * 1024
        self.store(random.Random(1).randbytes(8 * chunk_size), chunk_size)
        self.db.flush()
        before = self.db.stats()["bytes_read"]
        recipes.list_files(self.db)
        self.assertLess(self.db.stats()["bytes_read"] - before, chunk_size)
        self.read(3 * chunk_size, 3 * chunk_size + 10)
        self.assertEqual((self.db.stats()["bytes_read"] - before) // chunk_size, 1)

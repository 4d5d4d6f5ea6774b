"""Each interpreter of a process has a package of its own."""

import importlib.util
import unittest

from scratch import ScratchTest

WORK = """
import skipstone
db = skipstone.open(name)
try:
    with db.transaction() as change:
        change[b"n"] = change.get(b"n", b"") + b"1"
        db[b"n"] = b"another writer"
except skipstone.ConflictError:
    print(name, "caught", isinstance(db.scan(), skipstone.Iterator), flush=True)
"""


class Interpreters(ScratchTest):
    @unittest.skipUnless(importlib.util.find_spec("_testcapi"), "needs CPython's test suite")
    def test_each_catches_its_own_exceptions_and_closes_its_databases(self):
        printed = self.run_program(
            f"""
            import _testcapi
            for name in "aab":
                assert _testcapi.run_in_subinterp(f"name = {{name!r}}" + {WORK!r}) == 0
            exec({WORK!r})
            """
        )
        self.assertEqual(printed, "a caught True\n" * 2 + "b caught True\n" * 2)

    @unittest.skipUnless(importlib.util.find_spec("_testcapi"), "needs CPython's test suite")
    def test_one_ends_while_a_database_with_a_listener_is_open(self):
        printed = self.run_program(
            """
            import _testcapi
            work = '''if True:
                import skipstone
                db = skipstone.open("other", listener=lambda event: print(event.kind, flush=True))
                db[b"key"] = b"value"
                db.flush()
            '''
            assert _testcapi.run_in_subinterp(work) == 0
            skipstone.open("other").close()
            """
        )
        self.assertIn("flush", printed)

    @unittest.skipUnless(importlib.util.find_spec("_interpreters"), "needs Python 3.13")
    def test_isolated_interpreters_work_side_by_side(self):
        printed = self.run_program(
            f"""
            import _interpreters
            def run(name):
                interpreter = _interpreters.create("isolated")
                assert _interpreters.exec(interpreter, f"name = {{name!r}}" + {WORK!r}) is None
                _interpreters.destroy(interpreter)
            threads = [threading.Thread(target=run, args=name) for name in "abc"]
            for step in (threading.Thread.start, threading.Thread.join):
                for thread in threads:
                    step(thread)
            """
        )
        self.assertEqual((printed.count("caught"), printed.count("True")), (3, 3))

"""A Shelf on a database, under CPython's own tests of a mapping."""

import itertools
import shelve
import unittest

import skipstone
from scratch import ScratchTest

try:
    from test import mapping_tests
except ImportError as error:
    raise unittest.SkipTest("needs CPython's test suite") from error


class Shelf(ScratchTest, mapping_tests.BasicTestMappingProtocol):
    type2test = shelve.Shelf
    numbers = itertools.count()

    def _reference(self):
        return {"key1": "value1", "key2": 2, "key3": (1, 2, 3)}

    def _empty_mapping(self):
        database = skipstone.open(self.dir / str(next(self.numbers)))
        return self.enterContext(shelve.Shelf(database))

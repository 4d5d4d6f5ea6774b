"""The positions that release 1.1.0 gave out or stored go on working after an upgrade."""

from harness import files_of
from upgrade_harness import NEW, OLD, UpgradeTest, commits


def positions_in(feed):
    return [line.removeprefix("apply ") for line in feed if line.startswith("apply ")]


def as_written(feed):
    return ["commit" if line.startswith("apply ") else line for line in feed]


class Closed(UpgradeTest):
    """Release 1.1.0 closes each database. The subclasses leave them in other states."""

    ENDING = []

    def setUp(self):
        super().setUp()
        # The commits lie in two kept logs and a live one, and come from two opens.
        steps = ["position", *commits(0, 5), "flush", *commits(5, 5)]
        [self.start_position] = self.write(OLD, "source", *steps)
        self.write(OLD, "source", "flush", *commits(10, 5), *self.ENDING)
        self.feed = self.read(OLD, "source", f"feed {self.start_position}")
        self.assertEqual(as_written(self.feed), commits(0, 15))
        self.positions = [self.start_position, *positions_in(self.feed)]

    def assert_feeds(self, use, later=(), before=()):
        """From each old position come the commits and positions that 1.1.0 gave, and `later`."""
        lines = use(NEW, "source", *before, *(f"feed {each}" for each in self.positions))
        for count, position in enumerate(self.positions):
            with self.subTest(position=position):
                old = self.feed[len(commits(0, count)) :]
                end = len(old) + len(later)
                given, lines = lines[:end], lines[end:]
                self.assertEqual(given[: len(old)], old)
                self.assertEqual(as_written(given[len(old) :]), list(later))
        self.assertEqual(lines, [])

    def test_a_feed_goes_on_from_every_position(self):
        files = files_of(self.dir)
        self.assert_feeds(self.read)
        self.assertTrue(files_of(self.dir) == files, "a read-only open changed a file")
        self.assert_feeds(self.write)
        self.assert_upgraded("source")
        self.assert_feeds(self.read)
        self.assert_feeds(self.write, commits(15, 5), before=[*commits(15, 5), "flush"])
        self.assert_feeds(self.read, commits(15, 5))
        self.write(NEW, "source", *commits(20, 5), "compact")
        self.assert_feeds(self.read, commits(15, 10))

    def test_a_feed_goes_on_after_the_upgrading_writer_has_crashed(self):
        self.write(NEW, "source", *commits(15, 5), "crash")
        self.assert_upgraded("source")
        self.assert_feeds(self.read, commits(15, 5))
        self.assert_feeds(self.write, commits(15, 5), before=["flush"])

    def test_a_follower_goes_on_from_its_stored_position(self):
        stored = self.positions[7]
        self.write(OLD, "copy", *self.feed[: len(commits(0, 7))], *self.ENDING, kept=0)
        self.assertEqual(self.read(NEW, "copy", "applied"), [stored])
        self.assert_not_upgraded("copy")
        steps = ["applied", "flush", "applied", "compact", "applied"]
        self.assertEqual(self.write(NEW, "copy", *steps, kept=0), 3 * [stored])
        self.assert_upgraded("copy")
        self.assertEqual(self.read(NEW, "copy", "applied"), [stored])

        self.write(NEW, "source", *commits(15, 5), "flush")
        rest = self.read(NEW, "source", f"feed {stored}")
        self.assertEqual(as_written(rest), commits(7, 13))
        self.write(NEW, "copy", *rest, kept=0)
        self.assertEqual(self.read(NEW, "copy", "applied"), self.read(NEW, "source", "position"))
        self.assertTrue(self.output("dump", "copy") == self.output("dump", "source"))

    def test_a_copy_that_was_written_to_still_says_so(self):
        self.write(OLD, "copy", *self.feed, *commits(15, 1), *self.ENDING, kept=0)
        expected = [f"written since {self.positions[-1]}"]
        self.assertEqual(self.read(NEW, "copy", "applied"), expected)
        self.assertEqual(self.write(NEW, "copy", "applied", "flush", "applied"), 2 * expected)

    def test_a_feed_goes_on_from_the_position_after_a_bulk_load(self):
        [loaded] = self.write(OLD, "source", "load key value", "position", *self.ENDING)
        self.assertEqual(self.read(NEW, "source", f"feed {loaded}"), [])
        feed = self.write(NEW, "source", *commits(15, 5), "flush", f"feed {loaded}")
        self.assertEqual(as_written(feed), commits(15, 5))

    def test_a_writer_that_keeps_no_logs_leaves_a_gap(self):
        self.write(NEW, "source", *commits(15, 5), "flush", kept=0)
        self.assertEqual(self.read(NEW, "source", f"feed {self.start_position}"), ["gap"])


class Flushed(Closed):
    ENDING = ["flush"]


class Crashed(Closed):
    ENDING = ["crash"]

"""A stream that the publisher of release 1.1.0 wrote goes on working, with relays of both ages."""

from relay_harness import RelayTest
from upgrade_harness import NEW, OLD, UpgradeTest, commits


class Stream(UpgradeTest, RelayTest):
    def setUp(self):
        """The stream holds a snapshot of several messages, and then some commits."""
        super().setUp()
        self.serve()
        self.write(OLD, "source", *commits(0, 100))
        self.publish(OLD)
        self.assertGreater(self.state()["messages"], 1)
        self.write(OLD, "source", *commits(100, 10))
        self.publish(OLD)

    def publish(self, release):
        self.once("publish", "source", program=release.relay)

    def follow(self, release, copy):
        self.once("follow", copy, program=release.relay)
        self.assert_same(copy)
        self.assertEqual(self.read(release, copy, "applied"), self.read(NEW, "source", "position"))

    def assert_no_new_snapshot(self):
        """A publisher that has sent a snapshot purges all that came before it."""
        self.assertEqual(self.state()["first_seq"], 1)

    def test_a_new_follower_makes_a_copy(self):
        self.follow(NEW, "copy")
        self.assertEqual((self.once("lag", "source"), self.once("lag", "copy")), ("0\n", "0\n"))

    def test_a_new_follower_continues_an_old_copy(self):
        self.follow(OLD, "copy")
        self.write(OLD, "source", *commits(110, 10))
        self.publish(OLD)
        before = self.stats("copy")["sequence"]
        lag = int(self.once("lag", "copy"))
        self.follow(NEW, "copy")
        self.assert_upgraded("copy")
        # It took only the new writes, and one sequence for the position of each unit.
        self.assertIn(self.stats("copy")["sequence"] - before - lag, range(1, 11))

    def test_a_new_publisher_continues_from_the_upgraded_source(self):
        self.follow(OLD, "old")
        self.follow(OLD, "upgraded")
        self.write(OLD, "source", *commits(110, 10), "flush", *commits(120, 10))
        self.write(NEW, "source", *commits(130, 10), "flush", *commits(140, 10))
        self.assert_upgraded("source")
        self.publish(NEW)
        self.assert_no_new_snapshot()
        for release, copy in (OLD, "old"), (OLD, "late"), (NEW, "upgraded"), (NEW, "new"):
            with self.subTest(copy):
                self.follow(release, copy)

    def test_a_new_publisher_sends_nothing_for_the_upgrade_itself(self):
        last = self.state()["last_seq"]
        self.publish(NEW)
        self.assert_not_upgraded("source")
        self.write(NEW, "source")
        self.assert_upgraded("source")
        self.publish(NEW)
        self.assertEqual(self.state()["last_seq"], last)

    def test_running_relays_go_on_while_the_writer_is_upgraded(self):
        """This is the order that the changelog asks for: first the readers, then the writer."""
        relays = [
            self.start_relay("publish", "source"),
            self.start_relay("follow", "old", program=OLD.relay),
            self.start_relay("follow", "new"),
        ]
        for release, first in (OLD, 110), (NEW, 130), (NEW, 150):
            self.write(release, "source", *commits(first, 10), "flush", *commits(first + 10, 10))
            self.await_same("old")
            self.await_same("new")
        self.assert_same("old", "new")
        self.assert_no_new_snapshot()
        self.assertEqual([relay.poll() for relay in relays], 3 * [None])

    def test_an_old_follower_takes_the_snapshot_of_a_new_publisher(self):
        self.follow(OLD, "old")
        last = self.state()["last_seq"]
        self.write(NEW, "source", *commits(110, 10), "flush", kept=0)
        self.publish(NEW)
        self.assertGreater(self.state()["first_seq"], last)
        self.follow(OLD, "old")
        self.follow(OLD, "late")

"""Three servers and a live writer, while servers and relays are killed."""

import os
import random
import subprocess
import unittest

from relay_harness import WRITER, RelayTest

ELECTION_SECONDS = 240


class Cluster(RelayTest):
    seen = 0

    def count_in(self, db):
        """Also checks that the database shows a state that the writer has had."""
        entries = self.entries(db) if (self.dir / db / "skipstone.manifest").exists() else {}
        self.assertEqual(
            sum(int(value) for key, value in entries.items() if key.startswith(b"account")), 0
        )
        count = int(entries.get(b"count", 0))
        self.assertEqual(count == 0, not entries)
        return count

    def await_copy(self):
        """Until it has all that the source has now. It must never go back."""
        goal = self.count_in("source")

        def reached():
            for role, process in self.relays.items():
                self.assertIsNone(process.poll(), f"{role} has ended")
            count = self.count_in("copy")
            self.assertGreaterEqual(count, self.seen)
            self.seen = count
            return count >= goal

        self.wait_until(reached)

    def await_election(self, followers=0):
        """The servers draw lots until one wins, which is not to count against the relay."""
        self.wait_until(lambda: self.servers.has_leader("s", followers), ELECTION_SECONDS)

    def restart(self, role):
        if role in self.relays:
            self.relays[role].kill()
            self.relays[role].wait()
        flags = ["source", "--replicas", "3"] if role == "publish" else ["copy"]
        self.relays[role] = self.start_relay(role, *flags)

    def survive(self, kept_bytes, servers_to_kill):
        chance = random.Random(int(os.environ.get("SKS_SEED", "1")))
        self.serve(3, settings="max_payload: 65536")
        writer = self.spawn(WRITER, "source", str(kept_bytes), stdin=subprocess.PIPE)
        self.wait_until(lambda: self.count_in("source") > 0)
        self.relays = {}
        self.restart("follow")
        self.restart("publish")
        self.await_election()
        self.await_copy()
        for victims in servers_to_kill:
            self.await_election(followers=2)  # or the loss of one would be that of two
            for _ in range(4):
                self.restart(chance.choice(["publish", "follow"]))
                for _ in range(chance.randrange(4)):
                    self.count_in("copy")
            self.servers.kill(*victims)
            if len(victims) == 1:
                self.restart(chance.choice(["publish", "follow"]))
                self.await_election()
                self.await_copy()
            self.servers.start(*victims)
            self.await_election()
            self.await_copy()
        writer.stdin.close()
        self.assertEqual(writer.wait(), 0)
        self.await_copy()
        self.once("follow", "late", "--wait", "60")
        self.assert_same("copy", "late")

    def test_with_kept_logs_through_the_loss_of_each_server_and_of_all(self):
        self.survive(1 << 30, [[0], [1], [2], [0, 1, 2]])

    def test_with_gaps_and_snapshots(self):
        self.survive(0, [[0], [1, 2]])


if __name__ == "__main__":
    unittest.main()

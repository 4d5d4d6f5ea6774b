"""The relay on links that are far, slow or dead, and under a server's permissions."""

import os
import random
import re
import shutil
import signal
import subprocess
import unittest

from harness import PATIENCE_SECONDS, ROOT, many_entries
from relay_harness import RelayTest

TLS_HELLO = b"\x16\x03"


class DeadLinks(RelayTest):
    def setUp(self):
        super().setUp()
        self.run_command("put", "source", "a", "1")

    def start_through(self, link, role, db, *flags, **options):
        return self.start_relay(role, db, *flags, urls=link.url, stderr=subprocess.PIPE, **options)

    def assert_gives_up(self, relay):
        self.assertIn(b"gave up after 1 s", relay.communicate(timeout=PATIENCE_SECONDS)[1])
        self.assertEqual(relay.returncode, 3)

    def test_wait_bounds_every_phase(self):
        self.serve()
        self.once("publish", "source")
        self.run_command("put", "source", "b", "2")
        phases = [
            ("lag", "source", b""),
            ("lag", "source", b"CONNECT"),
            ("lag", "source", b"STREAM.INFO"),
            ("lag", "source", b"MSG.GET"),
            ("publish", "source", b"PUB skipstone.s.log"),
            ("follow", "creating", b"CONSUMER.CREATE"),
            ("follow", "pulling", b"CONSUMER.MSG.NEXT"),
        ]
        relays = [
            self.start_through(self.link(stall_at=stall_at), role, db, "--once", "--wait", "1")
            for role, db, stall_at in phases
        ]
        for relay in relays:
            self.assert_gives_up(relay)

    @unittest.skipUnless(shutil.which("openssl"), "needs openssl")
    def test_wait_and_a_signal_end_a_tls_handshake(self):
        trust = {"environment": {"NATS_CA": self.serve_tls()[0]}}
        link = self.link(stall_at=TLS_HELLO)
        publisher = self.start_through(link, "publish", "source", **trust)
        self.wait_until(lambda: TLS_HELLO in link.sent)
        publisher.terminate()
        self.assert_gives_up(self.start_through(link, "lag", "source", "--wait", "1", **trust))
        self.assertEqual(publisher.wait(PATIENCE_SECONDS), -signal.SIGTERM)

    def test_a_dead_connection_is_replaced(self):
        self.serve()
        link = self.link(stall_at=b"PUB skipstone.s.log", stalls=1)
        self.servers.urls = link.url
        self.carry("copy")
        self.assertEqual(self.state()["last_seq"], 1)


class FarLinks(RelayTest):
    def setUp(self):
        super().setUp()
        self.fill("source", many_entries(1000))

    def test_many_messages_come_in_each_round_trip(self):
        self.serve(settings="max_payload: 1500")
        self.once("publish", "source")
        self.assertGreater(self.state()["messages"], 1000)
        link = self.link(round_trip=0.02)
        self.once("follow", "copy", urls=link.url)
        self.assert_same("copy")
        self.assertLess(link.sent.count(b"PUB "), 100)
        self.wait_until(lambda: self.state()["consumer_count"] == 0)

    @unittest.skipUnless(os.environ.get("SLOW_LOCKS"), "cannot be done under a sanitizer")
    def test_a_consumer_is_dropped_safely_while_its_messages_arrive(self):
        self.serve(settings="max_payload: 1500")
        self.once("publish", "source")
        slowed = {"LD_PRELOAD": os.environ["SLOW_LOCKS"], "MALLOC_PERTURB_": "85"}
        for attempt in range(20):
            link = self.link()
            follower = self.start_relay(
                "follow", f"copy{attempt}", urls=link.url, environment=slowed
            )
            self.wait_until(lambda link=link: link.sent.count(b"CONSUMER.MSG.NEXT") > 1)
            follower.terminate()
            self.assertEqual(follower.wait(PATIENCE_SECONDS), -signal.SIGTERM)

    def test_a_follower_does_without_a_consumer_and_says_so(self):
        self.serve()
        self.servers.api("CREATE.s", name="s", subjects=["skipstone.s.log"], max_consumers=1)
        self.once("publish", "source")
        self.start_relay("follow", "first")
        self.await_same("first")
        self.wait_until(lambda: self.state()["consumer_count"] == 1)
        self.assertIn("maximum consumers", self.once("follow", "second"))
        self.assert_same("second")

    def test_parts_of_two_streams_are_not_joined(self):
        self.serve(settings="max_payload: 65536")
        self.once("publish", "source")
        link = self.link(stall_at=b'"max_bytes":65536', stalls=1)  # the second pull
        follower = self.start_relay("follow", "copy", "--once", urls=link.url)
        self.wait_until(lambda: link.stall_at in link.sent)
        follower.send_signal(signal.SIGSTOP)
        self.servers.api("DELETE.s")
        self.servers.api("CREATE.s", name="s", subjects=["skipstone.s.log"], max_msg_size=3000)
        self.once("publish", "source")
        link.disconnect()
        follower.send_signal(signal.SIGCONT)
        self.assertEqual(follower.wait(), 0)
        self.assert_same("copy")


class SlowLinks(RelayTest):
    def test_transfers_may_outlast_the_wait_while_bytes_move(self):
        self.serve()
        self.fill("source", {b"key": random.Random(1).randbytes(500_000)})
        self.once("publish", "source")
        down, up = self.link(rate=80_000), self.link(rate=120_000)
        relays = [
            self.start_relay(
                role,
                "source",
                "--once",
                "--wait",
                "2",
                *flags,
                urls=link.url,
                stdout=subprocess.DEVNULL,
            )
            for role, link, flags in (("lag", down, []), ("publish", up, ["--stream", "t"]))
        ]
        self.assertEqual([relay.wait() for relay in relays], [0, 0])
        self.assertEqual((down.connections, up.connections), (1, 1))


class Permissions(RelayTest):
    def serve_users(self, **users):
        """Each has the subjects that it may publish to, and those that it may subscribe to."""
        text = ", ".join(
            f"{{user: {name}, password: p, permissions: {{publish: {to}, subscribe: {of}}}}}"
            for name, (to, of) in users.items()
        )
        self.serve(settings=f"authorization {{ users: [{text}] }}")
        self.run_command("put", "source", "a", "1")

    def as_user(self, name, role, db, **options):
        return self.once(role, db, environment={"NATS_USER": name, "NATS_PASSWORD": "p"}, **options)

    def test_the_subjects_in_the_manual_suffice(self):
        manual = (ROOT / "docs/replication.md").read_text().replace("shop", "s")
        subjects = {
            (role, action): re.findall("`(.*?)`", listed)
            for role, action, listed in re.findall(
                r"^\| `(\w+)` \| (publish|subscribe) \|(.*)", manual, re.M
            )
        }
        self.serve_users(
            **{
                role: (subjects[role, "publish"], subjects[role, "subscribe"])
                for role, _ in subjects
            }
        )
        for _ in range(2):  # the second snapshot brings a purge
            self.fill("source", many_entries())
            self.assertNotIn("permission", self.as_user("publish", "publish", "source"))
            self.assertNotIn("permission", self.as_user("follow", "follow", "copy"))
        self.assertRegex(self.as_user("follow", "lag", "copy"), r"(?m)^0$")
        self.assert_same("copy")

    def test_a_follower_that_may_have_no_consumer_says_so_and_goes_on(self):
        streams = ["$JS.API.STREAM.>", "skipstone.>"]
        self.serve_users(
            create=(streams, [">"]), pull=([*streams, "$JS.API.CONSUMER.CREATE.>"], [">"])
        )
        self.as_user("create", "publish", "source")
        for user in "create", "pull":
            self.assertRegex(self.as_user(user, "follow", user), "permission denied: .*CONSUMER")
            self.assert_same(user)

    def test_a_refused_subject_is_named(self):
        self.serve_users(
            api=(["skipstone.>"], [">"]),
            log=(["$JS.API.>", "skipstone.s.publisher"], [">"]),
            inbox=([">"], ["skipstone.>"]),
            claim=([">"], ["_INBOX.>"]),
        )
        for user, subject in (
            ("api", "$JS.API.STREAM.INFO.s"),
            ("log", "skipstone.s.log"),
            ("inbox", "_INBOX."),
            ("claim", "skipstone.s.publisher"),
        ):
            said = self.as_user(user, "publish", "source", status=3)
            self.assertRegex(said, f"permission denied: .*{re.escape(subject)}")


if __name__ == "__main__":
    unittest.main()

"""The relay on one server: what it carries, and what it refuses."""

import os
import pty
import random
import shutil
import signal
import socket
import subprocess
import unittest
from pathlib import Path

from harness import PATIENCE_SECONDS, awkward_entries, files_of, many_entries
from relay_harness import RELAY, WRITER, RelayTest


class Carrying(RelayTest):
    def test_a_snapshot_and_then_only_the_commits(self):
        self.serve()
        self.fill("source", awkward_entries())
        self.carry("copy")
        before = self.state()
        self.run_command("put", "source", "milk", "fresh", "--ttl", "1000")
        self.run_command("delete", "source", "--prefix", "lo")
        self.assertEqual(self.once("lag", "source"), "2\n")
        self.once("publish", "source")
        self.assertEqual((self.once("lag", "source"), self.once("lag", "copy")), ("0\n", "2\n"))
        self.carry("copy", "late")
        self.assertLess(self.state()["bytes"] - before["bytes"], 1000)
        sequence = self.stats("copy")["sequence"]
        self.carry("copy")
        self.assertEqual(self.stats("copy")["sequence"], sequence)

    def test_a_gap_brings_a_snapshot_and_a_purge(self):
        self.serve()
        self.run_command("put", "source", "gone", "1")
        self.carry("copy")
        self.run_command("delete", "source", "gone")
        self.fill("source", many_entries())
        self.carry("copy", "late")
        self.assertEqual(self.state()["first_seq"], 2)

    def test_no_lag_is_given_between_different_histories(self):
        self.serve()
        self.run_command("put", "source", "a", "1")
        shutil.copytree(self.dir / "source", self.dir / "earlier")
        self.run_command("put", "source", "b", "lost")
        self.carry("copy")
        shutil.rmtree(self.dir / "source")
        (self.dir / "earlier").rename(self.dir / "source")
        self.run_command("put", "source", "b", "other")
        self.assertIn("another history", self.once("lag", "source", status=3))
        self.once("publish", "source")
        self.assertIn("another history", self.once("lag", "copy", status=3))
        self.carry("copy")
        self.assertEqual((self.once("lag", "source"), self.once("lag", "copy")), ("0\n", "0\n"))
        self.run_command("put", "copy", "c", "3")
        self.assertIn("other than a follower", self.once("lag", "copy", status=3))

    def test_a_full_store_is_named_with_the_way_on(self):
        self.serve(
            settings="accounts { a { jetstream { max_file: 600K }, users: [{user: u}] } }\n"
            "no_auth_user: u"
        )
        self.fill("source", many_entries())
        self.assertIn("storage is full", self.once("publish", "source", "--wait", "1", status=3))
        self.run_command("delete", "source", "--from", "key00000100")
        self.servers.api("DELETE.s")
        self.carry("copy")

    def test_an_empty_database(self):
        self.serve()
        self.fill("source", {})
        self.carry("copy")
        self.run_command("put", "source", "key", "value")
        self.carry("copy")

    def test_large_values_are_split_under_a_small_limit(self):
        self.serve(settings="max_payload: 4096")
        noise = random.Random(1)
        self.fill("source", {b"first": noise.randbytes(100_000)})
        self.carry("copy")
        self.fill("source", {b"second": noise.randbytes(50_000)})
        self.carry("copy", "late")
        self.assertGreater(self.state()["messages"], 80)

    def test_commits_without_a_gap_keep_the_stream_bounded(self):
        self.serve()
        self.run_command("put", "source", "key", "value")
        self.carry("copy")
        self.start_relay("publish", "source")
        self.start_relay("follow", "copy")
        for turn in range(250):
            self.fill("source", {b"key": bytes([turn]) * 100_000})
        self.wait_until(lambda: self.entries("copy") == self.entries("source"))
        self.assertLess(self.state()["bytes"], 18 << 20)

    def test_a_deleted_stream_is_published_again(self):
        self.serve()
        self.run_command("put", "source", "a", "1")
        self.carry("copy")
        self.start_relay("publish", "source")
        self.start_relay("follow", "copy")
        for call, key in (("INFO.s", "a"), ("DELETE.s", "b"), ("PURGE.s", "c")):
            self.servers.api(call)  # the first changes nothing, and lets both relays get going
            self.run_command("put", "source", key, "2")
            self.wait_until(lambda: self.entries("copy") == self.entries("source"))

    def test_a_stream_that_was_made_again_just_as_long_is_noticed(self):
        self.serve()
        self.run_command("put", "source", "a", "1")
        self.once("publish", "source")
        self.fill("copy", {})
        follower = self.start_relay("follow", "copy")
        self.wait_until(lambda: self.entries("copy") == {b"a": b"1"})
        follower.send_signal(signal.SIGSTOP)
        self.servers.api("DELETE.s")
        self.run_command("put", "source", "b", "2")
        self.once("publish", "source")
        self.assertEqual(self.state()["last_seq"], 1)
        follower.send_signal(signal.SIGCONT)
        self.wait_until(lambda: self.entries("copy") == self.entries("source"))

    def test_messages_that_were_stored_twice_count_once(self):
        self.serve()
        for value in "1234":
            self.run_command("put", "source", "a", value)
            self.carry("copy")
            last = self.state()["last_seq"]
            for number in (last, 1, last):
                self.servers.request("skipstone.s.log", self.servers.message("s", number))
            self.assertEqual(self.once("lag", "copy"), "0\n")
            self.carry("copy", f"late{value}")
        self.carry("copy", "late1", "late2", "late3")
        self.assertEqual(self.state()["messages"], 16)

    def test_a_stream_that_lost_its_snapshot_gets_another(self):
        self.serve()
        self.run_command("put", "source", "a", "1")
        self.carry("copy")
        self.run_command("put", "source", "b", "2")
        self.once("publish", "source")
        self.servers.api("PURGE.s", seq=2)
        self.once("follow", "copy")
        self.assert_same("copy")
        self.assertIn("no whole snapshot", self.once("follow", "late", "--wait", "1", status=3))
        self.carry("copy", "late")

    def test_a_busy_publisher_notices_that_the_snapshot_is_gone(self):
        self.serve()
        writer = self.spawn(WRITER, "source", str(1 << 30), stdin=subprocess.PIPE)
        self.wait_until((self.dir / "source" / "skipstone.manifest").exists)
        self.start_relay("publish", "source")
        self.wait_until(lambda: self.servers.api("INFO.s").get("state", {}).get("messages", 0) > 20)
        self.servers.api("PURGE.s", keep=1)
        self.once("follow", "late")
        self.assertIn(b"count", self.entries("late"))
        self.assertIsNone(writer.poll())

    def test_a_copy_is_promoted_on_a_stream_of_its_own(self):
        self.serve()
        self.run_command("put", "old", "a", "1")
        self.once("publish", "old")
        self.once("follow", "source")
        self.run_command("put", "source", "b", "2")
        self.once("publish", "source", "--stream", "t")
        self.once("follow", "copy", "--stream", "t")
        self.assert_same("copy")

    def test_it_waits_for_a_server_and_says_so(self):
        self.serve(start=False)
        self.run_command("put", "source", "a", "1")
        self.assertIn(
            "gave up after 1 s: no server", self.once("publish", "source", "--wait", "1", status=3)
        )
        follower = self.start_relay("follow", "copy", stderr=subprocess.PIPE)
        self.assertIn(b"waiting: no server", follower.stderr.readline())
        self.servers.start()
        self.once("publish", "source")
        self.wait_until(lambda: self.entries("copy") == {b"a": b"1"})
        follower.terminate()
        self.assertEqual(follower.wait(), -signal.SIGTERM)

    def test_a_server_that_dies_in_the_handshake_is_waited_for(self):
        self.serve(start=False)
        self.run_command("put", "source", "a", "1")
        with socket.create_server(("127.0.0.1", self.servers.ports[0])) as dying:
            publisher = self.start_relay("publish", "source", "--once", "--wait", "60")
            dying.accept()[0].close()
        self.servers.start()
        self.assertEqual(publisher.wait(), 0)
        self.carry("copy")

    def test_a_slow_snapshot_shows_its_progress_on_a_terminal(self):
        self.serve(settings="max_payload: 1024")
        self.fill("source", many_entries(20_000))
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        self.start_relay("publish", "source", "--once", stderr=terminal)
        os.close(terminal)
        shown = b""
        while b"entries" not in shown:
            shown += os.read(screen, 100)
        self.assertIn(b"sending a snapshot", shown)


class Refusals(RelayTest):
    def setUp(self):
        super().setUp()
        self.serve()
        self.run_command("put", "source", "a", "1")
        self.carry("copy")

    def refused(self, role, db, *flags):
        state, entries = self.state(), self.entries(db)
        said = self.once(role, db, *flags, status=3)
        self.assertEqual((self.state(), self.entries(db)), (state, entries))
        return said

    def test_a_second_publisher(self):
        first = self.start_relay("publish", "source")
        self.run_command("put", "source", "b", "2")
        self.wait_until(lambda: self.state()["messages"] == 2)
        self.assertIn("another publisher", self.refused("publish", "source"))
        self.assertIsNone(first.poll())
        first.kill()
        first.wait()
        self.carry("copy")

    def test_another_database(self):
        self.run_command("backup", "source", "other")
        self.assertIn("holds another database", self.refused("publish", "other"))
        self.once("publish", "other", "--stream", "t")
        self.assertIn("holds another database", self.refused("follow", "copy", "--stream", "t"))

    def test_a_stream_of_another_program(self):
        self.servers.api("CREATE.t", name="t", subjects=["orders"])
        self.assertIn(
            "not made by skipstone-relay", self.refused("publish", "source", "--stream", "t")
        )

    def test_a_copy_that_was_written_to(self):
        self.run_command("put", "copy", "b", "2")
        for db in ("copy", "source"):
            files = files_of(self.dir / db)
            self.assertIn("has written to it", self.refused("follow", db))
            self.assertEqual(files_of(self.dir / db), files)

    def test_a_damaged_message(self):
        for key in "bc":
            self.run_command("put", "source", key, "2")
            self.once("publish", "source")
        first, second, third = (self.servers.message("s", number) for number in (1, 2, 3))
        flipped = second[:-1] + bytes([second[-1] ^ 1])
        for spoiled, fault in (
            (flipped, "checksum"),
            (second[:-3], "checksum"),
            (third, "place"),
            (b"hi", "not from"),
        ):
            self.servers.api("DELETE.s")
            self.servers.api("CREATE.s", name="s", subjects=["skipstone.s.log"])
            for message in (first, spoiled):
                self.servers.request("skipstone.s.log", message)
            self.assertIn(fault, self.refused("follow", "copy"))
            self.assertIn(fault, self.refused("publish", "source"))

    def test_a_missing_message(self):
        for key in "bc":
            self.run_command("put", "source", key, "2")
            self.once("publish", "source")
        self.servers.api("MSG.DELETE.s", seq=2)
        self.assertIn("missing", self.refused("follow", "copy"))

    def test_bad_arguments(self):
        url = self.servers.urls
        for words in (
            [],
            ["publish", "source", "--stream", "s"],
            ["publish", "source", "--server", url],
            ["publish", "source", "--server", url + ",", "--stream", "s"],
            ["publish", "source", "--server", url, "--stream", "a.b"],
            ["publish", "source", "--server", url, "--stream", "s", "--replicas", "0"],
            ["follow", "copy", "--server", url, "--stream", "s", "--replicas", "3"],
            ["publish", "source", "--sever=nats://user:secret@127.0.0.1", "--stream", "s"],
        ):
            done = subprocess.run([RELAY, *words], cwd=self.dir, capture_output=True, check=False)
            self.assertEqual((done.returncode, done.stdout), (2, b""), words)
            self.assertNotIn(b"secret", done.stderr)
        self.assertIn(
            "only --replicas 1",
            self.refused("publish", "source", "--stream", "t", "--replicas", "3"),
        )


class LostEnd(RelayTest):
    """The stream goes back to what was synced, as at a loss of power."""

    def setUp(self):
        super().setUp()
        self.serve()
        self.run_command("put", "source", "a", "1")
        self.carry("copy")
        self.servers.copy_store("store", "synced")
        shutil.copytree(self.dir / "source", self.dir / "earlier")

    def put(self, keys):
        for key in keys:
            self.run_command("put", "source", key, "2")

    def restore_source(self):
        shutil.rmtree(self.dir / "source")
        shutil.copytree(self.dir / "earlier", self.dir / "source")

    def test_a_copy_keeps_what_the_stream_has_lost(self):
        self.put("bc")
        self.carry("copy")
        self.servers.copy_store("synced", "store")
        self.assertIn("ahead", self.once("lag", "copy", status=3))
        self.assertIn("copy is kept", self.once("follow", "copy", "--wait", "1", status=3))
        self.assert_same("copy")
        self.put("d")
        self.carry("copy")

    def test_a_copy_goes_back_only_for_a_publisher_that_sends_something_newer(self):
        self.put("bcd")
        self.carry("copy")
        held = self.entries("copy")
        follower = self.start_relay("follow", "copy", stderr=subprocess.PIPE)
        self.servers.copy_store("synced", "store")
        self.restore_source()
        self.await_saying(follower, b"copy is kept")
        self.once("publish", "source")
        self.assertEqual(self.entries("copy"), held)
        self.put("e")
        self.start_relay("publish", "source")
        self.await_same("copy")

    def test_a_copy_follows_a_source_that_went_back(self):
        self.put("bcd")
        self.carry("copy")
        self.start_relay("follow", "running")
        self.await_same("running")
        self.restore_source()
        self.put("e")
        self.carry("copy")
        self.await_same("running")

    def test_commits_that_are_grouped_differently_need_no_snapshot(self):
        writer = self.spawn(WRITER, "busy", str(1 << 30), stdin=subprocess.PIPE)
        self.wait_until((self.dir / "busy" / "skipstone.manifest").exists)
        stream = ("--stream", "t")
        self.once("publish", "busy", *stream)
        self.servers.copy_store("store", "synced")
        self.once("publish", "busy", *stream)
        self.once("follow", "late", *stream)
        held = self.entries("late")[b"count"]
        self.wait_until(lambda: self.entries("busy")[b"count"] != held)
        writer.stdin.close()
        self.assertEqual(writer.wait(), 0)
        self.servers.copy_store("synced", "store")
        self.once("publish", "busy", *stream)
        self.servers.api("PURGE.t", seq=2)
        self.once("follow", "late", *stream)
        self.assertEqual(self.entries("late"), self.entries("busy"))


class OtherClients(RelayTest):
    def setUp(self):
        super().setUp()
        self.serve()
        self.run_command("put", "source", "a", "1")

    def test_a_subscriber_to_everything_neither_stops_a_publisher_nor_hides_one(self):
        self.enterContext(self.servers.subscribe(">"))
        first = self.start_relay("publish", "source")
        self.once("follow", "copy")
        self.assert_same("copy")
        second = self.start_relay("publish", "source", stderr=subprocess.PIPE)
        self.await_saying(second, b"another publisher")
        self.assertEqual((first.poll(), second.wait()), (None, 3))

    def test_a_client_that_answers_every_request_is_no_publisher(self):
        self.enterContext(self.servers.subscribe("skipstone.>", answer=b"{}"))
        self.carry("copy")
        self.assertEqual(self.state()["last_seq"], 1)


class Limits(RelayTest):
    def setUp(self):
        super().setUp()
        self.serve()
        self.fill("source", many_entries(300))

    def configure(self, call="CREATE", **config):
        if call == "CREATE":
            self.servers.api("DELETE.s")
        answer = self.servers.api(f"{call}.s", name="s", subjects=["skipstone.s.log"], **config)
        self.assertNotIn("error", answer)

    def test_a_stream_that_drops_messages_is_refused_by_name(self):
        for name, config in (
            ("max_bytes", {"max_bytes": 1 << 30}),
            ("max_msgs", {"max_msgs": 1000}),
            ("max_age", {"max_age": 3600 * 10**9, "discard": "new"}),
            ("max_msgs_per_subject", {"max_msgs_per_subject": 1000, "discard": "new"}),
            ("retention interest", {"retention": "interest"}),
            ("retention workqueue", {"retention": "workqueue"}),
        ):
            self.configure(**config)
            for role, db in ("publish", "source"), ("follow", "copy"), ("lag", "source"):
                self.assertIn(name, self.once(role, db, status=3))
            self.assertEqual(self.state()["last_seq"], 0)

    def test_a_stream_that_hinders_the_publisher_is_refused_by_name(self):
        for name, value in ("no_ack", True), ("deny_purge", True), ("max_msg_size", 100):
            self.configure(**{name: value})
            self.assertIn(name, self.once("publish", "source", status=3))

    def test_a_sealed_stream_can_still_be_followed(self):
        self.once("publish", "source")
        self.configure("UPDATE", sealed=True)
        self.assertIn("sealed", self.once("publish", "source", status=3))
        self.once("follow", "copy")
        self.assert_same("copy")

    def test_a_limit_that_is_set_later_stops_the_publisher(self):
        publisher = self.start_relay("publish", "source", stderr=subprocess.PIPE)
        self.once("follow", "copy")
        self.configure("UPDATE", max_bytes=1 << 30)
        self.assertIn(b"max_bytes", publisher.communicate(timeout=PATIENCE_SECONDS)[1])
        self.assertEqual(publisher.returncode, 3)

    def test_a_full_stream_is_named_and_used_once_it_has_room(self):
        self.configure(max_bytes=50_000, max_msg_size=2000, discard="new")
        publisher = self.start_relay("publish", "source", "--once", stderr=subprocess.PIPE)
        self.await_saying(publisher, b"reached its max_bytes")
        self.configure("UPDATE", max_bytes=1 << 20, max_msg_size=2000, discard="new")
        self.assertEqual(publisher.wait(), 0)
        self.once("follow", "copy")
        self.assert_same("copy")


class Secrets(RelayTest):
    def test_a_password_from_the_environment_or_the_url_is_never_printed(self):
        self.serve(settings='authorization { user: me, password: "right-secret" }')
        self.run_command("put", "source", "a", "1")
        said = self.once(
            "publish",
            "source",
            environment={"NATS_USER": "me", "NATS_PASSWORD": "bad-secret"},
            status=3,
        )
        self.assertIn("refuses the credentials", said)
        said += self.once(
            "publish", "source", environment={"NATS_USER": "me", "NATS_PASSWORD": "right-secret"}
        )
        self.servers.urls = self.servers.urls.replace("//", "//me:right-secret@")
        said += self.once("follow", "copy")
        self.assert_same("copy")
        self.servers.kill()
        said += self.once("follow", "copy", "--wait", "1", status=3)
        self.assertNotIn("secret", said)

    def test_no_password_stays_in_the_process_list(self):
        self.serve(settings='authorization { user: me, password: "secret" }')
        self.run_command("put", "source", "a", "1")
        plain = self.servers.urls
        self.servers.urls = plain.replace("//", "//me:secret@")
        self.once("publish", "source")
        followers = {
            "by_url": self.start_relay("follow", "by_url", f"--server={self.servers.urls}")
        }
        self.servers.urls = plain
        followers["by_variable"] = self.start_relay(
            "follow", "by_variable", environment={"NATS_USER": "me", "NATS_PASSWORD": "secret"}
        )
        for copy, follower in followers.items():
            self.await_same(copy)
            for name in ("cmdline", "environ"):
                self.assertNotIn(b"secret", Path(f"/proc/{follower.pid}/{name}").read_bytes())

    def test_a_tls_url_sends_nothing_to_a_server_without_tls(self):
        self.serve()
        self.run_command("put", "source", "a", "1")
        link = self.link()
        address = link.url.removeprefix("nats://")
        for urls in (
            f"tls://{address}",
            f"TLS://me:secret@{address}",
            f"{link.url}, tls://{address}",
        ):
            self.servers.urls = urls
            self.assertIn("does not offer", self.once("publish", "source", status=3))
        self.servers.urls = f"wss://{address}"
        self.assertIn("tls://", self.once("publish", "source", status=2))
        self.assertEqual(link.sent, b"")


@unittest.skipUnless(shutil.which("openssl"), "needs openssl")
class Certificates(RelayTest):
    def setUp(self):
        super().setUp()
        self.run_command("put", "source", "a", "1")

    def test_tls_with_certificates_on_both_sides(self):
        cert, key = self.certificate("both")
        self.serve(
            settings=f'tls {{ cert_file: "{cert}", key_file: "{key}", '
            f'ca_file: "{cert}", verify: true }}'
        )
        self.assertIn("TLS failed", self.once("publish", "source", status=3))
        files = {"NATS_CA": cert, "NATS_CERT": cert, "NATS_KEY": key}
        self.once("publish", "source", environment=files)
        self.once("follow", "copy", environment=files)
        self.assert_same("copy")

    def test_a_given_root_replaces_those_of_the_system(self):
        cert, _ = self.serve_tls()
        subprocess.run(["openssl", "rehash", self.dir], check=True, capture_output=True)
        other, _ = self.certificate("other")
        for system in ({"SSL_CERT_FILE": cert}, {"SSL_CERT_DIR": str(self.dir)}):
            self.once("publish", "source", environment=system)
            said = self.once(
                "publish", "source", environment={**system, "NATS_CA": other}, status=3
            )
            self.assertIn("TLS failed", said)

    def test_a_certificate_for_another_host_is_refused(self):
        cert, _ = self.serve_tls("DNS:elsewhere.invalid")
        said = self.once("publish", "source", environment={"NATS_CA": cert}, status=3)
        self.assertIn("TLS failed", said)


if __name__ == "__main__":
    unittest.main()

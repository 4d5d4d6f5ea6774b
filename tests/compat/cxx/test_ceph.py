"""Debian's ceph-mon, unchanged, with Skipstone as the store under its Paxos."""

from __future__ import annotations

import contextlib
import json
import random
import threading
import time
from collections.abc import Callable, Iterator

import rados

from ceph_cluster import NAMES, Client, Cluster
from harness import SKIPSTONE, ProgramTest

WRITES_IN_A_PHASE = 100


class Monitors(ProgramTest):
    def setUp(self) -> None:
        super().setUp()
        self.cluster = Cluster(self.scratch)
        self.addCleanup(self.cluster.kill_all)
        self.acknowledged: dict[str, str] = {}
        self.draws = random.Random(1)

    def wait_until(self, condition: Callable[[], bool], what: str) -> None:
        deadline = time.monotonic() + 90
        while not condition():
            for name, monitor in self.cluster.monitors.items():
                if monitor.poll() is not None:
                    self.fail((self.scratch / f"mon.{name}.out").read_text()[-4000:])
            self.assertLess(time.monotonic(), deadline, f"still waiting for {what}")
            time.sleep(0.02)

    def wait_for_quorum(self) -> str:
        """Returns the leader, once every monitor that runs is in the quorum."""
        with contextlib.closing(Client(self.cluster)) as client:
            status = {}

            def is_whole() -> bool:
                status.update(json.loads(client.command("quorum_status", format="json")))
                return set(status["quorum_names"]) == set(self.cluster.monitors)

            self.wait_until(is_whole, "a quorum")
        return str(status["quorum_leader_name"])

    def write_until(self, client: Client, stop: threading.Event) -> None:
        while not stop.is_set():
            key, value = f"test/{self.draws.getrandbits(64):x}", self.draws.randbytes(2000).hex()
            with contextlib.suppress(rados.Error):
                client.command("config-key set", key=key, val=value)
                self.acknowledged[key] = value

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        """Keeps a write in flight, so that a kill lands in the middle of one."""
        stop = threading.Event()
        with contextlib.closing(Client(self.cluster, timeout=3)) as client:
            writer = threading.Thread(target=self.write_until, args=(client, stop))
            writer.start()
            try:
                yield
            finally:
                stop.set()
                writer.join()

    def wait_for_more_writes(self) -> None:
        goal = len(self.acknowledged) + WRITES_IN_A_PHASE
        self.wait_until(lambda: len(self.acknowledged) >= goal, "writes")

    def expect_every_acknowledged_write(self) -> None:
        with contextlib.closing(Client(self.cluster)) as client:
            stored = json.loads(client.command("config-key dump", key="test/"))
        lost = [key for key, value in self.acknowledged.items() if stored.get(key) != value]
        self.assertEqual(lost, [])

    def test_acknowledged_writes_outlive_the_kill_of_one_and_then_of_all(self) -> None:
        self.cluster.start(*NAMES)
        leader = self.wait_for_quorum()
        with self.writing():
            self.wait_for_more_writes()
            self.cluster.kill(leader)
            self.wait_for_more_writes()
        self.expect_every_acknowledged_write()

        self.cluster.start(leader)
        self.wait_for_quorum()
        with self.writing():
            self.wait_for_more_writes()
            self.cluster.kill_all()
        self.cluster.start(*NAMES)
        self.wait_for_quorum()
        self.expect_every_acknowledged_write()

        # One whole replica would have answered the above, so each store is read by itself too.
        # A monitor accepts a write only once it has applied the earlier ones.
        with contextlib.closing(Client(self.cluster)) as client:
            client.command("config-key set", key="last", val="write")
        self.cluster.kill_all()
        for name in NAMES:
            store = self.cluster.store(name)
            self.assert_is_skipstone(store)
            self.assertTrue(any(store.glob("*.table")))
            self.run_program(SKIPSTONE, "verify", store)
            entries = self.run_program(SKIPSTONE, "scan", store, "--prefix", "mon_config_key")
            lost = [key for key, value in self.acknowledged.items() if value not in entries]
            self.assertEqual(lost, [], f"in the store of {name}")

"""Three of Ceph's monitors on loopback, which keep their stores through the drop-in."""

from __future__ import annotations

import contextlib
import json
import socket
import subprocess
import uuid
from pathlib import Path

import rados

from harness import ON_SKIPSTONE

NAMES = ("a", "b", "c")

# The small write buffer makes a short test flush and compact. The short leases make it elect soon.
CONFIGURATION = """
[global]
fsid = {fsid}
mon_host = {addresses}
mon_keyvaluedb = leveldb
leveldb_write_buffer_size = 262144
mon_data = {directory}/$name
log_file = {directory}/$name.log
mon_cluster_log_file = {directory}/cluster.log
run_dir = {directory}
crash_dir = {directory}
admin_socket =
auth_cluster_required = none
auth_service_required = none
auth_client_required = none
mon_data_avail_crit = 0
mon_lease = 2
mon_election_timeout = 2
mon_probe_timeout = 1
paxos_propose_interval = 0.01
paxos_min_wait = 0.001
mon_client_hunt_interval = 1
"""


def free_ports(count: int) -> list[int]:
    with contextlib.ExitStack() as stack:
        sockets = [stack.enter_context(socket.socket()) for _ in range(count)]
        for one in sockets:
            one.bind(("127.0.0.1", 0))
        return [one.getsockname()[1] for one in sockets]


class Cluster:
    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.configuration = directory / "ceph.conf"
        self.monitors: dict[str, subprocess.Popen[bytes]] = {}
        addresses = [f"[v2:127.0.0.1:{port}]" for port in free_ports(len(NAMES))]
        fsid = str(uuid.uuid4())
        self.configuration.write_text(
            CONFIGURATION.format(fsid=fsid, addresses=",".join(addresses), directory=directory)
        )
        monitor_map = directory / "monmap"
        members = [word for pair in zip(NAMES, addresses) for word in ("--addv", *pair)]
        self.prepare("monmaptool", "--create", "--fsid", fsid, *members, monitor_map)
        for name in NAMES:
            self.prepare("ceph-mon", "--id", name, "--mkfs", "--monmap", monitor_map)

    def prepare(self, program: str, *arguments: str | Path) -> None:
        command = [program, "--conf", self.configuration, *arguments]
        subprocess.run(command, env=ON_SKIPSTONE, stdout=subprocess.DEVNULL, timeout=60, check=True)

    def store(self, name: str) -> Path:
        return self.directory / f"mon.{name}" / "store.db"

    def start(self, *names: str) -> None:
        for name in names:
            command = ["ceph-mon", "--conf", str(self.configuration), "--id", name, "--foreground"]
            with (self.directory / f"mon.{name}.out").open("ab") as output:
                self.monitors[name] = subprocess.Popen(
                    command, env=ON_SKIPSTONE, stdout=output, stderr=output
                )

    def kill(self, *names: str) -> None:
        """Sends SIGKILL to all before it waits for any, so that they die together."""
        for name in names:
            self.monitors[name].kill()
        for name in names:
            self.monitors.pop(name).wait()

    def kill_all(self) -> None:
        self.kill(*self.monitors)


class Client:
    """Raises rados.Error for a command that was not acknowledged in time."""

    def __init__(self, cluster: Cluster, timeout: int = 60) -> None:
        limits = {"client_mount_timeout": "60", "rados_mon_op_timeout": str(timeout)}
        self.connection = rados.Rados(conffile=str(cluster.configuration), conf=limits)
        self.connection.connect()

    def close(self) -> None:
        self.connection.shutdown()

    def command(self, prefix: str, **arguments: str) -> bytes:
        request = json.dumps({"prefix": prefix, **arguments})
        status, output, message = self.connection.mon_command(request, b"")
        if status != 0:
            raise rados.Error(f"{prefix}: {message}", errno=-status)
        return bytes(output)

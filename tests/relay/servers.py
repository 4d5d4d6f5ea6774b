"""NATS servers on loopback, and just enough of a client to look into a stream and to spoil it."""

import base64
import contextlib
import json
import os
import shutil
import socket
import subprocess
import threading
import time

PROGRAM = os.environ["NATS_SERVER"]


def free_ports(count):
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [each.getsockname()[1] for each in sockets]
    for each in sockets:
        each.close()
    return ports


class Servers:
    """One server, or a cluster of several. `settings` are further lines for each."""

    def __init__(self, directory, count=1, settings=""):
        ports = free_ports(2 * count)
        self.ports, routes = ports[:count], ports[count:]
        self.urls = ",".join(f"nats://127.0.0.1:{port}" for port in self.ports)
        self.processes = [None] * count
        self.files = [directory / f"server{index}.conf" for index in range(count)]
        for index, file in enumerate(self.files):
            text = f'listen: "127.0.0.1:{self.ports[index]}"\nserver_name: s{index}\n{settings}\n'
            text += f'jetstream {{ store_dir: "{file.with_suffix(".store")}" }}\n'
            if count > 1:
                peers = ", ".join(f'"nats://127.0.0.1:{port}"' for port in routes)
                text += f'cluster {{ name: c, listen: "127.0.0.1:{routes[index]}", '
                text += f"routes: [{peers}] }}\n"
            file.write_text(text)

    def start(self, *indexes):
        for index in indexes or range(len(self.files)):
            with self.files[index].with_suffix(".log").open("ab") as log:
                self.processes[index] = subprocess.Popen(
                    [PROGRAM, "-c", self.files[index]], stderr=log
                )
        for index in indexes or range(len(self.files)):
            deadline = time.monotonic() + 60
            while True:
                try:
                    socket.create_connection(("127.0.0.1", self.ports[index])).close()
                    break
                except ConnectionRefusedError:
                    if time.monotonic() > deadline:
                        raise
                    time.sleep(0.02)

    def kill(self, *indexes):
        for index in indexes or range(len(self.files)):
            if self.processes[index] is not None:
                self.processes[index].kill()
                self.processes[index].wait()
                self.processes[index] = None

    def copy_store(self, source, target):
        """Between folders of the one server, which is down meanwhile. Its own is named store."""
        self.processes[0].terminate()
        self.processes[0].wait()
        source, target = (self.files[0].with_suffix(f".{name}") for name in (source, target))
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(source, target)
        self.start()

    def request(self, subject, body=b"", timeout=10):
        port = next(port for port, process in zip(self.ports, self.processes) if process)
        with socket.create_connection(("127.0.0.1", port), timeout=timeout) as link, link.makefile(
            "rb"
        ) as lines:
            link.sendall(b'CONNECT {"verbose":false}\r\nSUB reply 1\r\n')
            link.sendall(b"PUB %s reply %d\r\n%s\r\n" % (subject.encode(), len(body), body))
            line = next(line for line in lines if line.startswith(b"MSG"))
            return json.loads(lines.read(int(line.split()[-1])))

    def subscribe(self, subject, answer=None):
        """Returns the socket of a client that listens, and gives `answer` to every request."""
        link = socket.create_connection(("127.0.0.1", self.ports[0]))
        link.sendall(b'CONNECT {"verbose":false}\r\nSUB %s 1\r\nPING\r\n' % subject.encode())
        lines = link.makefile("rb")
        next(line for line in lines if line.startswith(b"PONG"))

        def listen():
            with contextlib.suppress(OSError), lines:
                for words in map(bytes.split, lines):
                    if words[:1] == [b"MSG"]:
                        lines.read(int(words[-1]))
                        if answer is not None and len(words) == 5:
                            link.sendall(b"PUB %s %d\r\n%s\r\n" % (words[3], len(answer), answer))

        threading.Thread(target=listen, daemon=True).start()
        return link

    def api(self, call, **fields):
        return self.request(
            f"$JS.API.STREAM.{call}", json.dumps(fields).encode() if fields else b""
        )

    def has_leader(self, stream, followers=0):
        """And so many other replicas that are up to date."""
        try:
            cluster = self.request(f"$JS.API.STREAM.INFO.{stream}", timeout=1).get("cluster", {})
        except TimeoutError:
            return False
        current = sum(replica["current"] for replica in cluster.get("replicas", []))
        return "leader" in cluster and current >= followers

    def message(self, stream, number):
        return base64.b64decode(self.api(f"MSG.GET.{stream}", seq=number)["message"]["data"])

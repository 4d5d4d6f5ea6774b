"""A proxy on loopback that stands for a network between a relay and a server."""

import contextlib
import queue
import socket
import threading
import time

PACKET_BYTES = 2048


class Link:
    """It has a round trip of `round_trip` seconds, and carries `rate` bytes a second each way.

    A connection falls silent, and stays open, once the relay has sent `stall_at` on it. Only the
    first `stalls` connections do so.
    """

    def __init__(self, port, round_trip=0, rate=None, stall_at=None, stalls=1000):
        self.port, self.round_trip, self.rate = port, round_trip, rate
        self.stall_at, self.stalls = stall_at, stalls
        self.sent = bytearray()  # by the relay
        self.connections = 0
        self.sockets = [socket.create_server(("127.0.0.1", 0))]
        self.url = f"nats://127.0.0.1:{self.sockets[0].getsockname()[1]}"
        self.start(self.accept)

    def disconnect(self, first=1):
        """Ends the connections that are open now."""
        for each in self.sockets[first:]:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def close(self):
        self.disconnect(first=0)

    @staticmethod
    def start(function, *arguments):
        def run():
            with contextlib.suppress(OSError):
                function(*arguments)

        threading.Thread(target=run, daemon=True).start()

    def accept(self):
        while True:
            near = self.sockets[0].accept()[0]
            self.sockets.append(near)
            far = socket.create_connection(("127.0.0.1", self.port))
            self.sockets.append(far)
            self.connections += 1
            stall_at = self.stall_at if self.connections <= self.stalls else None
            stalled = threading.Event()
            if stall_at == b"":
                stalled.set()
            for source, target in (near, far), (far, near):
                target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                packets = queue.SimpleQueue()
                self.start(self.receive, source, packets, source is near, stall_at, stalled)
                self.start(self.deliver, target, packets)

    def receive(self, source, packets, is_relay, stall_at, stalled):
        try:
            while packet := source.recv(PACKET_BYTES):
                if is_relay:
                    self.sent += packet
                    if stall_at and stall_at in packet:
                        stalled.set()
                if not stalled.is_set():
                    packets.put((time.monotonic() + self.round_trip / 2, packet))
        finally:
            packets.put(None)

    def deliver(self, target, packets):
        for due, packet in iter(packets.get, None):
            time.sleep(max(due - time.monotonic(), len(packet) / self.rate if self.rate else 0))
            target.sendall(packet)
        target.shutdown(socket.SHUT_RDWR)

"""Runs the relay, named by $SKIPSTONE_RELAY, between databases in a test's directory."""

import os
import subprocess

from harness import PATIENCE_SECONDS, CommandTest
from link import Link
from servers import Servers

RELAY = os.path.abspath(os.environ["SKIPSTONE_RELAY"])
WRITER = os.path.abspath(os.environ["SKIPSTONE_WRITER"])


class RelayTest(CommandTest):
    def serve(self, count=1, settings="", start=True):
        self.servers = Servers(self.dir, count, settings)
        self.addCleanup(self.servers.kill)
        if start:
            self.servers.start()

    def certificate(self, name, host="IP:127.0.0.1"):
        """The paths of a new self-signed certificate and of its key."""
        cert, key = str(self.dir / f"{name}.pem"), str(self.dir / f"{name}.key")
        request = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name}"
        request += f" -addext subjectAltName={host}"
        subprocess.run(
            ["openssl", *request.split(), "-keyout", key, "-out", cert],
            check=True,
            capture_output=True,
        )
        return cert, key

    def serve_tls(self, host="IP:127.0.0.1"):
        cert, key = self.certificate("server", host)
        self.serve(settings=f'tls {{ cert_file: "{cert}", key_file: "{key}", timeout: 60 }}')
        self.servers.urls = self.servers.urls.replace("nats://", "tls://")
        return cert, key

    def link(self, **properties):
        link = Link(self.servers.ports[0], **properties)
        self.addCleanup(link.close)
        return link

    def spawn(self, *words, **options):
        process = subprocess.Popen(words, cwd=self.dir, **options)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def start_relay(self, role, db, *flags, urls=None, environment=None, program=RELAY, **options):
        clean = {name: value for name, value in os.environ.items() if not name.startswith("NATS_")}
        words = [program, role, db, "--server", urls or self.servers.urls, "--stream", "s", *flags]
        return self.spawn(*words, env={**clean, **(environment or {})}, **options)

    def once(self, role, db, *flags, status=0, **options):
        """What it says, and then what it prints."""
        process = self.start_relay(
            role, db, "--once", *flags, stderr=subprocess.PIPE, stdout=subprocess.PIPE, **options
        )
        printed, said = process.communicate(timeout=2 * PATIENCE_SECONDS)
        self.assertEqual(process.returncode, status, said)
        return (said + printed).decode()

    def await_saying(self, process, text):
        """The process must have a pipe for its standard error."""
        self.assertTrue(any(text in line for line in process.stderr), f"it ended without {text}")

    def assert_same(self, *copies):
        """Keys, values and times of expiry."""
        source = self.output("dump", "source")
        for copy in copies:
            self.assertTrue(self.output("dump", copy) == source, f"{copy} differs from its source")

    def await_same(self, copy):
        self.wait_until((self.dir / copy / "skipstone.manifest").exists)
        self.wait_until(lambda: self.entries(copy) == self.entries("source"))

    def carry(self, *copies):
        self.once("publish", "source")
        for copy in copies:
            self.once("follow", copy)
        self.assert_same(*copies)

    def state(self):
        return self.servers.api("INFO.s")["state"]

"""The recipes for gunicorn and asyncio work."""

import http.client
import importlib.util
import os
import pathlib
import socket
import subprocess
import sys
import unittest

from scratch import ScratchTest

EXAMPLES = pathlib.Path(__file__).resolve().parents[3] / "examples"


@unittest.skipUnless(importlib.util.find_spec("gunicorn"), "needs gunicorn")
class Gunicorn(ScratchTest):
    def serve(self, *options):
        with socket.create_server(("127.0.0.1", 0)) as listening:
            self.address = listening.getsockname()
            server = subprocess.Popen(
                [sys.executable, "-m", "gunicorn", f"--bind=fd://{listening.fileno()}", *options]
                + ["--log-level=error", "--graceful-timeout=1", f"--pythonpath={EXAMPLES}"]
                + ["catalogue_wsgi:application"],
                cwd=self.dir,
                env={**os.environ, "CATALOGUE": "db"},
                pass_fds=[listening.fileno()],
            )
        self.addCleanup(server.wait)
        self.addCleanup(server.terminate)

    def get(self, path):
        connection = http.client.HTTPConnection(*self.address, timeout=120)
        try:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read()
        finally:
            connection.close()

    def check_workers_follow_the_writer(self, *options):
        # Each worker is replaced after ten requests, so some are forked long after the open.
        self.serve("--workers=2", "--max-requests=10", *options)
        self.assertEqual(self.get("/apple"), (404, b""))
        for count in range(1, 25):
            self.db.add(b"stock/apple")
            if count % 8 == 0:
                self.db.compact()
            self.assertEqual(self.get("/apple"), (200, b"%d" % count))

    def test_with_preload(self):
        self.check_workers_follow_the_writer("--preload")

    def test_without_preload(self):
        self.check_workers_follow_the_writer()


class Asyncio(ScratchTest):
    def test_twenty_tasks_share_twelve_apples(self):
        printed = self.run_program(
            f"""
            import runpy
            sys.argv[1:] = ["shop"]
            runpy.run_path({str(EXAMPLES / "orders_asyncio.py")!r}, run_name="__main__")
            """
        )
        self.assertEqual(printed, "12 sold, 0 left\n")
        self.assertEqual(len(self.open("shop").prefixed(b"order/")), 12)

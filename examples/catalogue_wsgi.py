"""A WSGI application that serves a database, which another process writes.

    CATALOGUE=shop.db gunicorn --workers 4 --preload catalogue_wsgi:application

GET /apple answers with the value of the key stock/apple. It works with and without --preload,
because a read-only database opens itself again in each forked worker.
"""

import os
from wsgiref.types import StartResponse, WSGIEnvironment

import skipstone

db = skipstone.open(os.environ["CATALOGUE"], read_only=True)
stock = db.prefixed(b"stock/")


def application(environ: WSGIEnvironment, start_response: StartResponse) -> list[bytes]:
    db.refresh()  # sees every commit that the writer has made so far
    # WSGI gives the bytes of the path as Latin-1.
    value = stock.get(environ["PATH_INFO"].removeprefix("/").encode("latin-1"))
    start_response("404 Not Found" if value is None else "200 OK", [("Content-Type", "text/plain")])
    return [value or b""]

"""A server on this machine that misbehaves on request."""

import gzip
import hashlib
import threading
import time
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import pytest


class Handler(BaseHTTPRequestHandler):
    """`files` maps the last part of a path to its bytes; `answer` may serve whole paths instead."""

    def do_GET(self):
        server, name = self.server, self.path.rsplit("/", 1)[1]
        server.asked.append((name, self.headers["Range"]))
        fault = server.faults[name].pop(0) if server.faults[name] else None
        body = server.answer(unquote(self.path)) if server.answer else server.files.get(name, 404)
        fault, headers = fault if isinstance(fault, tuple) else (fault, {})
        if isinstance(fault, int) or isinstance(body, int):
            return self.reply(fault if isinstance(fault, int) else body, {"Location": f"/moved/{name}"} | headers, b"")
        body = fault if isinstance(fault, bytes) else body
        tag = f'"{hashlib.sha256(body).hexdigest()}"'
        if server.encodes:
            body, headers = gzip.compress(body, mtime=0), headers | {"Content-Encoding": "gzip"}
        start = (
            int(self.headers["Range"][6:].partition("-")[0])
            if self.headers["Range"] and self.headers["If-Range"] in (tag, None)
            else 0
        )
        headers = {"ETag": tag, "Content-Range": f"bytes {start}-{len(body) - 1}/{len(body)}"} | headers
        headers |= {} if fault == "cut, no length" else {"Content-Length": len(body) - start}
        is_cut = fault in ("cut", "cut, no length")
        self.reply(206 if start else 200, headers, body[start : (start + len(body)) // 2] if is_cut else body[start:])

    def reply(self, status, headers, body):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(time, "sleep", lambda seconds: threading.Event().wait(min(seconds, 0.01)))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as served:
        served.files, served.faults, served.asked = {}, defaultdict(list), []
        served.url, served.answer, served.encodes = f"http://127.0.0.1:{served.server_port}", None, False
        threading.Thread(target=served.serve_forever, kwargs={"poll_interval": 0.02}, daemon=True).start()
        yield served
        served.shutdown()

"""A web server on loopback that takes posts, as a webhook's receiver does."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        notice = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        status = self.server.statuses.pop(0) if self.server.statuses else 204
        if status == 204:
            self.server.taken.append(notice | {"login": self.headers["Authorization"]})
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def receiving():
    """Posts are answered with the server's `statuses`, then with 204. `taken` holds the latter."""
    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.statuses, server.taken = [], []
        server.url = f"http://ann:pw@127.0.0.1:{server.server_port}/secret"
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        try:
            yield server
        finally:
            server.shutdown()

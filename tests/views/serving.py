"""The dashboard and /api/state on a loopback port, for a state that the test sets."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from swaptree_controller.core.state.as_json import from_json
from swaptree_controller.views.dashboard import Dashboard, Reply


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        if self.server.state is None and not self.path.startswith("/static"):
            reply = Reply(503, {}, b"")
        elif self.path == "/api/state":
            reply = Reply(200, {}, json.dumps(self.server.state).encode())
        elif self.path.startswith("/api/trace?") and self.server.traces:
            status, body = self.server.traces.get(self.path.partition("?")[2])
            reply = Reply(status, {}, body)
        else:
            reply = self.server.dashboard.get(self.path) or Reply(404, {}, b"")
        self.send_response(reply.status)
        for header in reply.headers.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(reply.body)

    def log_message(self, *_):
        pass


class StateServer(ThreadingHTTPServer):
    def __init__(self, state):
        super().__init__(("127.0.0.1", 0), Handler)
        self.state = state
        self.places = {}
        self.traces = None
        self.dashboard = Dashboard(self.read_state, lambda: self.places)
        self.address = f"127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def read_state(self):
        return from_json(self.state)

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
        self.dashboard.close()

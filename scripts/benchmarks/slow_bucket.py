"""Serves a folder as an S3 bucket on loopback, late by a fixed time. moto would use more CPU than the run it serves."""

import contextlib
import http.server
import os
import re
import sys
import time
import urllib.parse
from pathlib import Path

ROOT, LATENCY = Path(sys.argv[1]), float(sys.argv[2])
_OBJECT = (
    "<Contents><Key>{}</Key><Size>{}</Size><ETag>{}</ETag><LastModified>2020-01-01T00:00:00Z</LastModified></Contents>"
)


class Bucket(http.server.BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True
    sent = 0

    def log_message(self, *_):
        pass

    def do_HEAD(self):
        time.sleep(LATENCY)
        self.start(*((200, self.file.stat().st_size) if self.file.is_file() else (404, 0)))

    def do_GET(self):
        if self.path == "/sent":
            self.send(str(Bucket.sent))
            Bucket.sent = 0
            return
        time.sleep(LATENCY)
        if not (asked := re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))):
            self.send(self.page(dict(urllib.parse.parse_qsl(urllib.parse.urlsplit(self.path).query))))
            return
        first, count = int(asked[1]), int(asked[2]) - int(asked[1]) + 1
        self.start(206, count, f"bytes {first}-{asked[2]}/{self.file.stat().st_size}")
        Bucket.sent += count
        with open(self.file, "rb") as file, contextlib.suppress(ConnectionError):
            self.connection.sendfile(file, first, count)

    @property
    def file(self):
        return ROOT / urllib.parse.unquote(self.path.partition("?")[0]).split("/", 2)[2]

    def page(self, query):
        folder, _, start = query["prefix"].rpartition("/")
        names = sorted(name for name in os.listdir(ROOT / folder) if name.startswith(start))
        first = int(query.get("continuation-token", 0))
        keys = [os.path.join(folder, name) for name in names[first : first + 1000]]
        more = f"<NextContinuationToken>{first + 1000}</NextContinuationToken>" * (first + 1000 < len(names))
        objects = "".join(_OBJECT.format(key, (ROOT / key).stat().st_size, key) for key in keys)
        return f"<ListBucketResult>{objects}{more}</ListBucketResult>"

    def start(self, status, size, extent=None):
        self.send_response(status)
        self.send_header("Content-Length", size)
        self.send_header("Last-Modified", "Wed, 01 Jan 2020 00:00:00 GMT")
        if extent:
            self.send_header("Content-Range", extent)
        self.end_headers()

    def send(self, text):
        self.start(200, len(text))
        self.wfile.write(text.encode())


http.server.ThreadingHTTPServer.request_queue_size = 256
server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Bucket)
print(server.server_port, flush=True)
server.serve_forever()

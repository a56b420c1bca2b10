"""Servers on loopback: moto's S3 with faults put in, a web server, and an imitation of Google Cloud Storage."""

import base64
import contextlib
import hashlib
import http.server
import json
import logging
import re
import select
import socket
import threading
import urllib.parse
import uuid
import zlib

SECRET = "s3cr3tKEYs3cr3t"


@contextlib.contextmanager
def running(server):
    threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.02}, daemon=True).start()
    try:
        yield f"http://127.0.0.1:{server.server_port}"
    finally:
        server.shutdown()
        server.server_close()


class S3:
    """`fault(method, path)` may give a status and a code to answer with, or "cut" for half of the true answer."""

    def __init__(self):
        from moto.server import DomainDispatcherApplication, create_backend_app
        from werkzeug.serving import make_server

        logging.getLogger("werkzeug").setLevel(logging.CRITICAL)
        self._moto, self._lock = DomainDispatcherApplication(create_backend_app), threading.Lock()
        self.server = make_server("127.0.0.1", 0, self._answer, threaded=True)
        self.fault, self.requests = None, []

    def environment(self):
        return {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{self.server.server_port}",
            "AWS_ACCESS_KEY_ID": "AKIA" + SECRET,
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_CONFIG_FILE": "/dev/null",
            "AWS_SHARED_CREDENTIALS_FILE": "/dev/null",
        }

    def new_bucket(self):
        import boto3

        self.fault, self.requests, self.name = None, [], f"b{uuid.uuid4().hex[:12]}"
        self.client, self.url = getattr(self, "client", None) or boto3.client("s3"), f"s3://{self.name}"
        self.client.create_bucket(Bucket=self.name)

    def put(self, key, content):
        self.client.put_object(Bucket=self.name, Key=key, Body=content)
        return f"{self.url}/{key}"

    def upload(self, folder, prefix):
        for path in sorted(folder.rglob("*.*")):
            self.put(f"{prefix}/{path.relative_to(folder)}", path.read_bytes())
        return f"{self.url}/{prefix}"

    def objects(self, prefix=""):
        return [
            each["Key"] for each in self.client.list_objects_v2(Bucket=self.name, Prefix=prefix).get("Contents", ())
        ]

    def bytes_sent(self, ending):
        return sum(size for method, path, size in self.requests if method == "GET" and path.endswith(ending))

    def _answer(self, environ, start):
        method, path = environ["REQUEST_METHOD"], environ["PATH_INFO"]
        method = "COPY" if "HTTP_X_AMZ_COPY_SOURCE" in environ else method
        if isinstance(fault := self.fault and self.fault(method, path), tuple):
            environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
            start(f"{fault[0]} Injected", [("Content-Type", "application/xml")])
            error = f"<Error><Code>{fault[1]}</Code><Message>for the key {SECRET}</Message></Error>"
            return [] if method == "HEAD" else [error.encode()]
        with self._lock:
            body = b"".join(self._moto(environ, start))
        self.requests.append((method, path, len(body)))
        return [body[: len(body) // 2] if fault else body]


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def log_message(self, *_):
        pass

    def reply(self, status, body=b"", **headers):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        with contextlib.suppress(ConnectionError):
            self.wfile.write(body)

    def reply_with(self, content, gives_ranges=True, **headers):
        if gives_ranges and (asked := re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))):
            part = content[int(asked[1]) : int(asked[2]) + 1]
            extent = f"bytes {asked[1]}-{int(asked[1]) + len(part) - 1}/{len(content)}"
            self.reply(206 if part else 416, part, Content_Range=extent if part else "bytes */0", **headers)
        else:
            self.reply(200, content, **headers)


def web_server(files):
    """`files` maps a path and query to bytes, a status, another path, or a function of the handler that gives one of
    those or has answered. Those below /plain/ have no ranges."""

    class Web(Handler):
        def do_GET(self):
            server.requests.append((self.path, self.headers.get("Authorization")))
            content = files.get(urllib.parse.unquote(self.path), 404)
            if callable(content) and (content := content(self)) is None:
                return
            if isinstance(content, int):
                self.reply(content, SECRET.encode())
            elif isinstance(content, str):
                self.reply(302, Location=content)
            else:
                self.reply_with(content, not self.path.startswith("/plain/"), ETag=hashlib.md5(content).hexdigest())

    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Web)
    server.requests = []
    return server


def proxy_server(password, port):
    """A proxy that wants the user `me` with this password, and leads to one port on loopback whatever is asked for."""

    class Proxy(Handler):
        def do_CONNECT(self):
            server.requests.append(self.path)
            if (
                self.headers.get("Proxy-Authorization")
                != "Basic " + base64.b64encode(f"me:{password}".encode()).decode()
            ):
                self.reply(407)
                return
            self.close_connection = True
            with socket.create_connection(("127.0.0.1", port)) as far, contextlib.suppress(OSError):
                self.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
                other = {self.connection: far, far: self.connection}
                while (ready := select.select(list(other), [], [], 5)[0]) and (data := ready[0].recv(1 << 16)):
                    other[ready[0]].sendall(data)

    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Proxy)
    server.requests = []
    return server


def gcs_server(objects):
    """The JSON API for one bucket, with pages of two. Names that start with "private" are forbidden."""

    def about(name):
        summed = base64.b64encode(hashlib.md5(objects[name]).digest()).decode()
        found = {
            "name": name,
            "size": str(len(objects[name])),
            "updated": "2020-01-02T03:04:05.678Z",
            "md5Hash": summed,
        }
        encoding = {"contentEncoding": "gzip"} if objects[name].startswith(b"\x1f\x8b") else {}
        return found | encoding | {"generation": str(zlib.crc32(objects[name]))}

    class Gcs(Handler):
        def do_GET(self):
            name, query = self.parsed()
            if (name or query.get("prefix", "")).startswith("private"):
                self.reply(403, json.dumps({"error": {"message": SECRET}}).encode())
            elif not name:
                self.reply(200, json.dumps(self.page(query)).encode())
            elif name not in objects:
                self.reply(404)
            elif query.get("ifGenerationMatch") not in (None, about(name)["generation"]):
                self.reply(412)
            elif query.get("alt") == "media" and "contentEncoding" in about(name):
                self.reply(200, objects[name], Content_Encoding="gzip")
            else:
                self.reply_with(objects[name] if query.get("alt") == "media" else json.dumps(about(name)).encode())

        def do_POST(self):
            boundary = re.search(r'boundary="(.*)"', self.headers["Content-Type"])[1].encode()
            parts = self.rfile.read(int(self.headers["Content-Length"])).split(b"\n--" + boundary)
            described, content = (part.partition(b"\n\n")[2] for part in parts[:2])
            objects[name := json.loads(described)["name"]] = content
            self.reply(200, json.dumps(about(name)).encode())

        def do_DELETE(self):
            self.reply(404 if objects.pop(self.parsed()[0], None) is None else 204)

        def parsed(self):
            url = urllib.parse.urlsplit(self.path)
            return urllib.parse.unquote(url.path.partition("/o/")[2]), dict(urllib.parse.parse_qsl(url.query))

        def page(self, query):
            prefix, first = query.get("prefix", ""), int(query.get("pageToken", 0))
            names = [name for name in list(objects) if name.startswith(prefix)]
            if "delimiter" in query:
                names = [prefix + "".join(name[len(prefix) :].partition("/")[:2]) for name in names]
            shown = (names := sorted(set(names)))[first : first + 2]
            more = {"nextPageToken": str(first + 2)} if first + 2 < len(names) else {}
            items = [about(name) for name in shown if name in objects]
            return {"items": items, "prefixes": [name for name in shown if name not in objects], **more}

    return http.server.ThreadingHTTPServer(("127.0.0.1", 0), Gcs)

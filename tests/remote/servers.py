"""Real servers on loopback: HTTP with chosen faults, and SFTP and FTP over a folder."""

import gzip
import http.server
import os
import re
import socket
import threading
import zlib
from contextlib import contextmanager, suppress
from urllib.parse import unquote

import paramiko
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

LOOPBACK = "127.0.0.1"
USER, PASSWORD = "ann", "hunter2"


class Web(http.server.ThreadingHTTPServer):
    """Serves `files`. Tests set the other attributes to say how."""

    ranges = True
    sized = True
    mark = "ETag"  # The header that tells versions apart, if any.
    version = staticmethod(zlib.crc32)  # What that header says of a body.
    encoding = None  # "stored" calls the file gzip-encoded, and "gzip" and "deflate" encode it.
    longest_range = 1 << 40
    size_error = 0  # Added to the size in Content-Range.
    cut_after = None  # Every body ends after this many bytes.
    may_cut = None  # An event that a "cut" waits for. aiohttp drops what is unread at a failure.

    def __init__(self):
        super().__init__((LOOPBACK, 0), _WebHandler)
        self.url = f"http://{LOOPBACK}:{self.server_port}"
        self.files = {}
        # For the next requests: None, "reset", "cut", a function to call, or (status, headers).
        self.faults = []
        self.requests, self.sent = [], []


class _WebHandler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        web = self.server
        web.requests.append(self)
        fault = web.faults.pop(0) if web.faults else None
        if fault == "reset":
            return
        if callable(fault):
            fault()
        status, headers, body = (*fault, b"") if isinstance(fault, tuple) else self._answer()
        self.send_response(status)
        for name, value in (headers | ({"Content-Length": len(body)} if web.sized else {})).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command == "GET":
            web.sent.append(len(body))
            with suppress(ConnectionError):
                self.wfile.write(body[: len(body) // 2 if fault == "cut" else web.cut_after])
            if fault == "cut" and web.may_cut:
                web.may_cut.wait(60)

    do_HEAD = do_GET

    def _answer(self):
        web = self.server
        body = web.files.get(unquote(self.path.partition("?")[0][1:]))
        if body is None:
            return 404, {}, b""
        headers = {web.mark: f'"{web.version(body)}"'} if web.mark else {}
        if web.encoding:
            headers["Content-Encoding"] = "deflate" if web.encoding == "deflate" else "gzip"
            encode = {"stored": bytes, "gzip": gzip.compress, "deflate": zlib.compress}
            body = encode[web.encoding](body)
        wanted = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if not (web.ranges and wanted):
            return 200, headers, body
        start, size = int(wanted[1]), len(body) + web.size_error
        if not (part := body[start : int(wanted[2]) + 1][: web.longest_range]):
            return 416, {"Content-Range": f"bytes */{size}"}, b""
        headers["Content-Range"] = f"bytes {start}-{start + len(part) - 1}/{size}"
        return 206, headers, part

    def log_message(self, *_):
        pass


@contextmanager
def web():
    with Web() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


class _Login(paramiko.ServerInterface):
    def check_auth_password(self, *login):
        return paramiko.AUTH_SUCCESSFUL if login == (USER, PASSWORD) else paramiko.AUTH_FAILED

    def check_channel_request(self, *_):
        return paramiko.OPEN_SUCCEEDED


def _with_status(method):
    def call(*arguments):
        try:
            return method(*arguments) or paramiko.SFTP_OK
        except OSError as error:
            return paramiko.SFTPServer.convert_errno(error.errno)

    return call


class _Handle(paramiko.SFTPHandle):
    def read(self, offset, length):
        return self.folder.server.reply(offset, super().read(offset, length))

    def stat(self):
        return self.folder.attributes(os.fstat(self.readfile.fileno()))


class _Folder(paramiko.SFTPServerInterface):
    def __init__(self, _, server):
        self.server = server

    def path(self, name):
        return self.server.root / name.lstrip("/")

    def attributes(self, status):
        attributes = paramiko.SFTPAttributes.from_stat(status)
        attributes.st_size = self.server.claim(attributes.st_size)
        return attributes

    @_with_status
    def stat(self, name):
        return self.attributes(self.path(name).stat())

    @_with_status
    def open(self, name, flags, _):
        handle = _Handle(flags)
        mode = "wb" if flags & os.O_WRONLY else "rb"
        handle.readfile = handle.writefile = os.fdopen(os.open(self.path(name), flags), mode, 0)
        handle.folder = self
        return handle

    @_with_status
    def remove(self, name):
        self.path(name).unlink()

    @_with_status
    def posix_rename(self, old, new):
        os.replace(self.path(old), self.path(new))


class Sftp:
    """Serves `root`. `claim` turns a file's size into the one that is reported.

    `reply` turns the offset and bytes of a read into what is sent: bytes, or a status.
    """

    def __init__(self, root):
        self.root, self.claim, self.sessions = root, int, []
        self.reply = lambda offset, data: data
        self._listener = socket.create_server((LOOPBACK, 0))
        self.url = f"sftp://{USER}:{PASSWORD}@{LOOPBACK}:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        key = paramiko.ECDSAKey.generate()
        with suppress(OSError):
            while connection := self._listener.accept()[0]:
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.sessions.append(session := paramiko.Transport(connection))
                session.add_server_key(key)
                session.set_subsystem_handler("sftp", paramiko.SFTPServer, _Folder, self)
                session.start_server(threading.Event(), _Login())

    def hang_up(self):
        for session in self.sessions:
            session.close()

    def close(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.hang_up()


class Ftp:
    """Serves `root`. It lacks the commands in `unknown`, and hangs up at those in `drop`."""

    def __init__(self, root):
        self.root, self.claim, self.unknown, self.drop = root, int, set(), []
        server = self

        class Handler(FTPHandler):
            authorizer = DummyAuthorizer()
            auth_failed_timeout = 0.001

            def pre_process_command(self, line, command, argument):
                if command in server.drop:
                    server.drop.remove(command)
                    self.close()
                elif command in server.unknown:
                    self.respond("502 Not implemented.")
                elif command == "SIZE" and (path := root / argument.lstrip("/")).is_file():
                    self.respond(f"213 {server.claim(path.stat().st_size)}")
                else:
                    super().pre_process_command(line, command, argument)

            def ftp_CWD(self, path):  # pyftpdlib's would move this whole process.
                self.respond("250 Done." if os.path.isdir(path) else "550 Not a folder.")

        Handler.authorizer.add_user(USER, PASSWORD, str(root), perm="elradfmw")
        self._server = FTPServer((LOOPBACK, 0), Handler, IOLoop())
        self.url = f"ftp://{USER}:{PASSWORD}@{LOOPBACK}:{self._server.address[1]}"
        self._running = True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self):
        while self._running:
            self._server.ioloop.loop(0.01, blocking=False)
        self._server.close_all()

    def close(self):
        self._running = False
        self._thread.join()

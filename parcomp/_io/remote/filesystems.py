"""From a URL to an fsspec file system, and a path in it."""

import errno
import inspect
import logging
import re
import socket
from contextlib import suppress
from typing import Any

from parcomp._errors import ParcompError, missing_extra
from parcomp._io.remote.failures import SILENCE_SECONDS, RemoteError, as_os_error
from parcomp._io.urls import is_web, links, shown


def local_path(url: str) -> str | None:
    """The path behind a file:// URL."""
    if not url.startswith(("file://", "local://")):
        return None
    with as_os_error(url):
        return str(locate(url)[1])


def locate(url: str) -> tuple[Any, str]:
    """Connect to the file system of a URL."""
    *outer, last = links(url)
    try:
        import fsspec

        if is_web(last):
            from parcomp._io.remote import session
    except ImportError:
        raise missing_extra("remote", f"{shown(url)}: a URL") from None
    try:
        if is_web(url):
            return fsspec.filesystem("http", **session.settings()), session.escaped(url)
        if not is_chain(url):
            kind, options, path = _parse(url)
            return _connected(kind, options), path
        settings = {}
        if is_web(last):
            settings[last.partition("://")[0]] = session.settings()
            url = "::".join([*outer, session.escaped(last)])
        filesystem, path = fsspec.core.url_to_fs(url, **settings)
    except ImportError as error:  # The message names the package for this protocol.
        raise ParcompError(f"{shown(url)}: {error}") from None
    return filesystem, path


def is_chain(url: str) -> bool:
    """Whether a `::` joins file systems: a protocol follows it, or the first works on a file."""
    if "::" not in url or is_web(url):
        return False
    return len(links(url)) > 1 or bool(
        inspect.signature(_kind(url).__init__).parameters.keys() & {"fo", "target_protocol"}
    )


def same_place(url: str, other: str) -> bool:
    """Whether two URLs name one file, whoever logs in to it."""
    return not (is_web(url) or is_web(other)) and _place(url) == _place(other)


def _place(url: str) -> object:
    if is_chain(url):
        return url
    kind, options, path = _parse(url)
    return kind, options.get("host", "").lower(), options.get("port"), path


def _parse(url: str) -> tuple[Any, dict[str, Any], str]:
    """The class of file system, its options, and the path."""
    kind, server, path = _kind(url), url, url
    # fsspec would take a ? or # in the name for the start of a query, and might open another file.
    if found := re.fullmatch(r"((?:s?ftp|ssh)://[^/]*)(/.*)", url, re.DOTALL):
        server, path = found.groups()
    return kind, kind._get_kwargs_from_urls(server), kind._strip_protocol(path)


def _kind(url: str) -> Any:
    import fsspec

    try:
        return fsspec.get_filesystem_class(url.partition(":")[0])
    except ValueError as error:
        raise RemoteError(errno.EPROTONOSUPPORT, str(error)) from None


def _connected(kind: Any, options: dict[str, Any]) -> Any:
    if "sftp" not in kind.protocol:
        return kind(**options)
    # With no handler anywhere, paramiko's log would repeat our error as a traceback.
    if not (log := logging.getLogger("paramiko")).handlers:
        log.addHandler(logging.NullHandler())
    filesystem = kind(**options)
    # fsspec keeps a connection for reuse even when it has ended, and waits on it for ever.
    if filesystem.ftp.get_channel().closed:
        kind.clear_instance_cache()
        filesystem = kind(**options)
    filesystem.ftp.get_channel().settimeout(SILENCE_SECONDS)
    # Or the end of each write is held back for up to 40 ms. A proxy may be no TCP socket.
    with suppress(AttributeError, OSError):
        filesystem.client.get_transport().sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return filesystem

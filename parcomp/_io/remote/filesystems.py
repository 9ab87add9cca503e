"""From a URL to an fsspec file system, and a path in it."""

import errno
import inspect
import logging
import re
from typing import Any
from urllib.parse import quote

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
    try:
        import fsspec
    except ImportError:
        raise missing_extra("remote", f"{shown(url)}: a URL") from None
    *outer, last = links(url)
    try:
        if is_web(url):
            return fsspec.filesystem("http", **_web_settings(url)), _escaped(url)
        if not is_chain(url):
            kind = _kind(url)
            return _connected(kind, kind._get_kwargs_from_urls(url)), kind._strip_protocol(url)
        settings = {}
        if is_web(last):
            settings[last.partition("://")[0]] = _web_settings(url)
            url = "::".join([*outer, _escaped(last)])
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
    kind = _kind(url)
    options = kind._get_kwargs_from_urls(url)
    return kind, options.get("host", "").lower(), options.get("port"), kind._strip_protocol(url)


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
    return filesystem


def _web_settings(url: str) -> dict[str, Any]:
    """Ours, under those of the user. fsspec has one set for `http` and `https` together."""
    import fsspec

    try:
        from aiohttp import ClientTimeout
    except ImportError:
        raise missing_extra("remote", f"{shown(url)}: a URL") from None
    settings = fsspec.config.apply_config(fsspec.get_filesystem_class("http"), {})
    ours = {
        # By default a request may take five minutes in all, and one request can be a whole archive.
        "timeout": ClientTimeout(sock_connect=SILENCE_SECONDS, sock_read=SILENCE_SECONDS),
        # A signature holds only for the escapes that were signed.
        "requote_redirect_url": False,
    }
    return {"encoded": True, "client_kwargs": ours | (settings.get("client_kwargs") or {})}


def _escaped(url: str) -> str:
    """A web address with escapes for what cannot be sent, and its own escapes as they are."""
    from yarl import URL

    host, rest = re.split(r"(?=[/?]|$)", url.partition("#")[0].partition("://")[2], maxsplit=1)
    rest = quote(rest, safe="%/:?[]@!$&'()*+,;=", errors="surrogateescape")
    origin = str(URL(f"{url.partition('://')[0]}://{host}")).rstrip("/")
    return origin + re.sub(r"%(?![0-9a-fA-F]{2})", "%25", rest)

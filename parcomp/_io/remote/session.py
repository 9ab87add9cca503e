"""How fsspec's session for the web is set up, and how addresses are sent."""

import re
from typing import Any
from urllib.parse import quote

import aiohttp
import fsspec
from yarl import URL

from parcomp._io.remote.failures import SILENCE_SECONDS


def settings() -> dict[str, Any]:
    """Ours, under those of the user. fsspec has one set for `http` and `https` together."""
    theirs = fsspec.config.apply_config(fsspec.get_filesystem_class("http"), {})
    ours = {
        # By default a request may take five minutes in all, and one request can be a whole archive.
        "timeout": aiohttp.ClientTimeout(sock_connect=SILENCE_SECONDS, sock_read=SILENCE_SECONDS),
        # A signature holds only for the escapes that were signed.
        "requote_redirect_url": False,
        "request_class": _Request,
    }
    return {"encoded": True, "client_kwargs": ours | (theirs.get("client_kwargs") or {})}


def escaped(url: str) -> str:
    """A web address with escapes for what cannot be sent, and its own escapes as they are."""
    host, rest = re.split(r"(?=[/?]|$)", url.partition("#")[0].partition("://")[2], maxsplit=1)
    rest = quote(rest, safe="%/:?[]@!$&'()*+,;=", errors="surrogateescape")
    origin = str(URL(f"{url.partition('://')[0]}://{host}")).rstrip("/")
    return origin + re.sub(r"%(?![0-9a-fA-F]{2})", "%25", rest)


class _Request(aiohttp.ClientRequest):
    """Servers also redirect to addresses that hold spaces, or letters beyond ASCII."""

    def __init__(self, method: str, url: URL, **options: Any) -> None:
        super().__init__(method, URL(escaped(str(url)), encoded=True), **options)

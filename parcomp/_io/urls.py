"""URLs as text: which names are URLs, how they are shown, and what their outputs are called."""

import os
import re

_HIDDEN = "***"
# The patterns are compiled when first used, as most runs have no URL.
_WEB = r"(?i)https?://"
# fsspec joins the links of a chain with `::`, as in zip://a.csv::s3://bucket/all.zip.
_JOINT = r"::(?=[\w+.-]+(?:://|::))"
_IN_TEXT = r"\b[a-zA-Z][\w+.-]*://\S*[^\s'\",.:;)>]"
# A password may hold any character unescaped, so only a port tells where the host is.
_PORT = r":\d+(?:[/?#]|$)"
_LOGIN = (
    rf"[^/?#]*(?=@[^/?#@]*{_PORT})"  # Up to a host with a port,
    rf"|[^/?#:\[]*(?!{_PORT}):.*(?=@)"  # or else, if there is a password, to the last @ of all,
    r"|[^/?#]*(?=@)"  # or else to the last before the path.
)
# A value in a query that is shorter than this is no signature. Lowering it blanks ordinary words
# and numbers in messages.
_SHORTEST_SIGNATURE = 8


def is_url(file: object) -> bool:
    """Whether this names a URL. A local file of the same name comes first."""
    if not isinstance(file, str) or "://" not in file or os.path.lexists(file):
        return False
    return "/" not in file.partition("://")[0]


def is_web(url: str) -> bool:
    return bool(re.match(_WEB, url))


def links(url: str) -> list[str]:
    """The links of a chain, or the URL alone. A web address is the last link, whatever it holds."""
    first, *rest = [url] if is_web(url) else re.split(_JOINT, url, maxsplit=1)
    return [first, *links(rest[0])] if rest else [first]


def shown(name: str) -> str:
    """A path or URL as it may be shown: with no password or signature."""
    return _hide(name)[0] if is_url(name) else name


def scrubbed(text: str, url: str = "") -> str:
    """`text` without the secrets of the URLs in it, nor any loose piece of those of `url`."""
    safe, secrets = _hide(url)
    if secrets:
        from urllib.parse import unquote

        text = text.replace(url, safe)
        for secret in sorted({*secrets, *map(unquote, secrets)}, key=len, reverse=True):
            text = re.sub(rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])", _HIDDEN, text)
    return re.sub(_IN_TEXT, lambda found: _hide(found[0])[0], text)


def _hide(url: str) -> tuple[str, list[str]]:
    """The URL without its secrets, and those."""
    safe, secrets = [], []
    for link in links(url):
        protocol, mark, rest = link.partition("://")
        start, end, user = 0, len(rest), ""
        # Off the web, a question mark can be part of a file's name.
        if query := re.search(r"[?#](.+)" if is_web(link) else r"\?(.*=.*)", rest, re.DOTALL):
            end = query.start(1)
            values = [query[1], *(pair.split("=", 1)[-1] for pair in query[1].split("&"))]
            secrets += [value for value in values if len(value) >= _SHORTEST_SIGNATURE]
        if login := re.match(_LOGIN, rest, re.DOTALL):
            name, _, password = login[0].partition(":")
            if is_web(link):  # Web services take a token in either place.
                start, user = login.end(), _HIDDEN
                secrets.append(name)
            elif password:
                start, user = login.end(), f"{name}:{_HIDDEN}"
            secrets += [password, *re.split(r"[/?#@:]", password)]
        # If the login and the query overlap, either may be the real one, and nothing is left.
        safe.append(protocol + mark + user + rest[start:end] + _HIDDEN * bool(query))
    return "::".join(safe), [secret for secret in secrets if secret]


def output_base(name: str) -> str:
    """What a default output's name is made from, by adding or removing a suffix.

    An output goes beside its source. The web takes none, so that goes in the current folder.
    """
    if not is_url(name):
        return name
    chain = links(name)
    if not is_web(chain[-1]):
        return name.partition("?versionId=")[0]
    from urllib.parse import unquote

    link = next(link for link in chain if link.partition("://")[2] or is_web(link))
    path = link.partition("://")[2]
    if is_web(link):
        path = unquote(re.split(r"[?#]", path)[0].partition("/")[2], errors="surrogateescape")
    last = path.replace("\0", "").rstrip("/").rpartition("/")[2]
    return last if last.strip(".-") else "index"

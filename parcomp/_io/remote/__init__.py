"""Sources and outputs at URLs, through fsspec.

source.py       a URL as a source: by ranges, or else as a download.py
file.py         what those need of a file on a server
                http.py, ftp.py and sftp.py do that where fsspec gives less
output.py       writing to a URL; parts.py sizes the parts of an upload to S3
filesystems.py  from a URL to its file system; session.py sets up that of the web
failures.py     every library's errors as OSErrors, and trying again
"""

from parcomp._io.remote.filesystems import local_path
from parcomp._io.remote.output import RemoteOutput, open_for_writing
from parcomp._io.remote.source import open_source

__all__ = ["RemoteOutput", "local_path", "open_for_writing", "open_source"]

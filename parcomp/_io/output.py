"""Output files that appear whole or not at all.

Data goes to a private temporary file in the same folder, which takes the real name last. Its own
name has a fixed length, so the longest legal name works too. On a mount that cannot rename, the
finished file is copied to its name.
"""

import errno
import io
import os
import stat
import threading
from contextlib import suppress
from typing import TYPE_CHECKING, Self

from parcomp._io.opening import Source, is_url, plain_fd
from parcomp._io.sink import Sink

if TYPE_CHECKING:
    from parcomp._io.remote import RemoteOutput

_PRIVATE = 0o600
_ORDINARY = 0o666
_MAX_LINKS = 40
_COPY_STEP = 1 << 20
# How file systems say that they have no such operation, as opposed to one that failed.
_NO_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS)
_NO_FOLDER_SYNC = (*_NO_SYNC, errno.EBADF, errno.EISDIR, errno.EPERM, errno.EACCES)
_NO_RENAME = (*_NO_SYNC, errno.EPERM, errno.EXDEV, errno.EEXIST)

# Temporary files that have not been committed, with the process that made each.
_temporaries: dict[str, int] = {}


# Held while a temporary file is made, so that `discard_all` cannot miss one.
_making = threading.RLock()
_stopped: set[threading.Thread] = set()
os.register_at_fork(after_in_child=lambda: globals().update(_making=threading.RLock()))


def discard_all() -> None:
    """Remove this process's uncommitted files, as it is about to end. Safe in a signal handler.

    From then on, the threads that are now running, other than this one, can make no more.
    """
    with _making:
        _stopped.update(set(threading.enumerate()) - {threading.current_thread()})
        for path, pid in list(_temporaries.items()):
            if pid == os.getpid():
                _remove(path)


def temporary_name() -> str:
    return f".parcomp-{os.urandom(6).hex()}.part"


def _make_temporary(folder: str, mode: int) -> tuple[str, int]:
    path = os.path.join(folder, temporary_name())
    return path, _create(path, mode)


def _create(path: str, mode: int) -> int:
    """Make a new file, which `discard_all` removes for as long as it is in `_temporaries`."""
    with _making:
        if threading.current_thread() in _stopped:
            raise _error(errno.ECANCELED, path)
        _temporaries[path] = os.getpid()
        try:
            return os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
        except OSError:
            del _temporaries[path]
            raise


def _remove(path: str) -> None:
    with suppress(OSError):
        os.unlink(path)
    _temporaries.pop(path, None)


def refuse_same_file(source: os.stat_result | None, file: object, name: str) -> None:
    """Raise if writing to `file` would write to the source."""
    if source is not None and (fd := plain_fd(file)) is not None:
        _refuse_same(source, os.fstat(fd), name)


def _refuse_same(source: os.stat_result, output: os.stat_result, name: str) -> None:
    # A terminal, a socket or /dev/null can be both ends of a run.
    holds_data = stat.S_ISREG(source.st_mode) or stat.S_ISBLK(source.st_mode)
    if holds_data and os.path.samestat(source, output):
        raise OSError(errno.EINVAL, "Input and output are the same file", name)


def _error(number: int, path: str) -> OSError:
    return OSError(number, os.strerror(number), path)


class Output:
    """A file being written at `path`. Leaving the `with` block without `commit` removes it.

    A FIFO, a device or a name for an open descriptor is `special`, and is written to as it is.
    Without `follow`, a link at `path` counts as an existing file and is itself replaced.
    """

    def __init__(
        self,
        path: str | bytes | os.PathLike[str] | os.PathLike[bytes],
        *,
        overwrite: bool = False,
        source: os.stat_result | None = None,
        follow: bool = True,
    ) -> None:
        self.path = os.fsdecode(path)
        self._overwrite = overwrite
        self._temporary: str | None = None
        try:
            self._existing = os.stat(self.path, follow_symlinks=follow)
        except FileNotFoundError:
            self._existing = None  # type: ignore[assignment]
        if self._existing and source:
            _refuse_same(source, self._existing, self.path)
        try:
            fd = self._open(follow)
        except OSError as error:
            raise _error(error.errno or errno.EIO, self.path) from None
        self.special = self._temporary is None
        self.file = io.FileIO(fd, "w")
        self.file.name = self.path

    def _open(self, follow: bool) -> int:
        self._final, descriptor = _resolve(self.path) if follow else (self.path, None)
        if descriptor is not None:
            return os.dup(descriptor)
        if self._existing:
            mode = self._existing.st_mode
            if stat.S_ISDIR(mode):
                raise _error(errno.EISDIR, self.path)
            special = not (stat.S_ISREG(mode) or stat.S_ISLNK(mode))
            # A name that the user did not give must not make us wait on a FIFO unasked.
            if not self._overwrite and not (special and follow):
                raise _error(errno.EEXIST, self.path)
            if special:
                return os.open(self.path, os.O_WRONLY | os.O_NOCTTY)
        if not os.path.basename(self._final):
            raise _error(errno.ENOENT, self.path)
        if not os.path.isabs(self._final):
            with suppress(OSError):  # Pin the folder, unless it cannot be reached from the root.
                os.stat(here := os.getcwd())
                self._final = os.path.join(here, self._final)
        self._temporary, fd = _make_temporary(os.path.dirname(self._final), _PRIVATE)
        return fd

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._temporary and _temporaries.get(self._temporary) == os.getpid():
            _remove(self._temporary)
        with suppress(OSError):
            self.file.close()

    def commit(self, like: os.stat_result | None = None, sync: bool = False) -> None:
        """Give the file its name, and the mode, times and owner of `like` if that is a file.

        With `sync`, the data and the name are on disk when this returns.
        """
        try:
            self._finish(self.file, like, sync)
            if self._temporary:
                if not self._rename(self._temporary):
                    self._copy(self._temporary, like, sync)
                _temporaries.pop(self._temporary, None)
                if sync:
                    _sync_folder(os.path.dirname(self._final))
        except OSError as error:
            raise OSError(error.errno or errno.EIO, error.strerror, self.path) from None

    def _finish(self, file: io.FileIO, like: os.stat_result | None, sync: bool) -> None:
        if self._temporary:
            self._set_attributes(file.fileno(), like)
        if sync:
            _sync(file.fileno())
        file.close()  # A network file system may report a full disk only now.

    def _set_attributes(self, fd: int, like: os.stat_result | None) -> None:
        if like and stat.S_ISREG(like.st_mode):
            with suppress(OSError):
                os.utime(fd, ns=(like.st_atime_ns, like.st_mtime_ns))
            mode = _take_owner(fd, like)
        elif self._existing and stat.S_ISREG(self._existing.st_mode):
            mode = _take_owner(fd, self._existing) & ~(stat.S_ISUID | stat.S_ISGID)
        else:
            mode = self._default_mode()
        with suppress(OSError):  # Some file systems have no modes.
            os.fchmod(fd, mode)

    def _default_mode(self) -> int:
        """The mode of a new file here. Asking for the umask would change it for other threads."""
        probe, fd = _make_temporary(os.path.dirname(self._final), _ORDINARY)
        try:
            return stat.S_IMODE(os.fstat(fd).st_mode)
        finally:
            os.close(fd)
            _remove(probe)

    def _rename(self, temporary: str) -> bool:
        """False if the file system has no way to."""
        if not self._overwrite:
            # Unlike a rename, a link fails if the name has been taken since we looked.
            try:
                os.link(temporary, self._final)
            except OSError:
                if os.path.lexists(self._final):
                    raise _error(errno.EEXIST, self.path) from None
            else:
                os.unlink(temporary)
                return True
        try:
            os.replace(temporary, self._final)
        except OSError as error:
            if error.errno in _NO_RENAME:
                return False
            raise
        return True

    def _copy(self, temporary: str, like: os.stat_result | None, sync: bool) -> None:
        """Once an old output has made way, `temporary` is the only whole one, and must stay."""
        replacing = self._overwrite and os.path.lexists(self._final)
        with io.FileIO(temporary) as whole:
            if replacing:
                with _making:
                    os.unlink(self._final)
                    del _temporaries[temporary]
            try:
                with io.FileIO(_create(self._final, _PRIVATE), "w") as file:
                    Sink(file).write(iter(lambda: whole.read(_COPY_STEP), b""))
                    self._finish(file, like, sync)
            except BaseException as error:
                if self._final in _temporaries:
                    _remove(self._final)
                if replacing and isinstance(error, OSError):
                    error.strerror = f"{error.strerror}; the output is whole in {temporary}"
                raise
        del _temporaries[self._final]
        _remove(temporary)


def open_output(
    target: str, source: Source | None, *, overwrite: bool = False, follow: bool = True
) -> "Output | RemoteOutput":
    """An output at a path or a URL. One that is `source` itself is refused."""
    if is_url(target):
        from parcomp._io import remote

        if (path := remote.local_path(target)) is None:
            return remote.RemoteOutput(target, source, overwrite, temporary_name())
        target = path
    status = source.stat if source else None
    return Output(target, overwrite=overwrite, source=status, follow=follow)


def _take_owner(fd: int, like: os.stat_result) -> int:
    """Copy what we may of the owner and group, and return the mode that is then safe."""
    for user in (like.st_uid, -1):
        with suppress(OSError):
            os.fchown(fd, user, like.st_gid)
            break
    mode, now = stat.S_IMODE(like.st_mode), os.fstat(fd)
    if now.st_uid != like.st_uid:
        mode &= ~stat.S_ISUID
    if now.st_gid != like.st_gid:
        # Another group gets no more than everyone had.
        mode &= ~(stat.S_ISGID | stat.S_IRWXG) | (mode & stat.S_IRWXO) << 3
    return mode


def _resolve(path: str) -> tuple[str, int | None]:
    """Follow links to a name, and to a descriptor if that is a name like /dev/fd/1."""
    for _ in range(_MAX_LINKS):
        folder, name = os.path.split(path)
        if name.isdigit() and os.path.realpath(folder) in ("/dev/fd", f"/proc/{os.getpid()}/fd"):
            return path, int(name)
        if not os.path.islink(path):
            return path, None
        path = os.path.join(folder, os.readlink(path))
    raise _error(errno.ELOOP, path)


def _sync(fd: int, harmless: tuple[int, ...] = _NO_SYNC) -> None:
    import fcntl

    if hasattr(fcntl, "F_FULLFSYNC"):  # On macOS, fsync stops at the drive's cache.
        with suppress(OSError):
            fcntl.fcntl(fd, fcntl.F_FULLFSYNC)
            return
    try:
        os.fsync(fd)
    except OSError as error:
        if error.errno not in harmless:
            raise


def _sync_folder(folder: str) -> None:
    try:
        fd = os.open(folder or os.curdir, os.O_RDONLY)
    except PermissionError:  # A folder that we may write to and not read.
        os.sync()
        return
    try:
        _sync(fd, _NO_FOLDER_SYNC)
    finally:
        os.close(fd)

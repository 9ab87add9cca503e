"""The exceptions that parcomp raises."""


class ParcompError(Exception):
    """Base class of every error that is particular to parcomp."""

    __module__ = "parcomp"


class CorruptError(ParcompError):
    """The data is damaged, or is not an archive."""

    __module__ = "parcomp"


class TruncatedError(CorruptError, EOFError):
    """The archive ends before it is complete. lzma, bz2 and gzip raise EOFError for that."""

    __module__ = "parcomp"


class UnsupportedError(ParcompError):
    """The archive is sound, but needs a newer version of parcomp."""

    __module__ = "parcomp"


class WorkerError(ParcompError):
    """A worker died twice on the same data, or could not do its part correctly."""

    __module__ = "parcomp"


def damaged(name: str, offset: int, why: object) -> CorruptError:
    return CorruptError(f"{name}: damaged at byte {offset}: {why}")


def truncated(name: str, offset: int) -> TruncatedError:
    return TruncatedError(f"{name}: truncated at byte {offset}: the end of the archive is missing")


def unsupported(name: str, offset: int, why: object) -> UnsupportedError:
    return UnsupportedError(f"{name}: needs a newer version of parcomp at byte {offset}: {why}")


def missing_extra(extra: str, purpose: str) -> ParcompError:
    return ParcompError(
        f"{purpose} needs more packages: in parcomp's clone, run pip install '.[{extra}]'"
    )

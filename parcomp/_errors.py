"""The exceptions that parcomp raises."""


class ParcompError(Exception):
    """Base class of every error that is particular to parcomp."""


class CorruptError(ParcompError):
    """The data is damaged, or is not an archive."""


class TruncatedError(CorruptError):
    """The archive ends before it is complete."""


class UnsupportedError(ParcompError):
    """The archive is sound, but needs a newer version of parcomp."""


class WorkerError(ParcompError):
    """A worker process failed, and failed again on the retry."""

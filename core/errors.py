"""The errors that SRUSC raises on purpose."""


class SruscError(Exception):
    """A problem that the user can mend. The message names the cause and the remedy."""


class Cancelled(SruscError):
    """The caller asked the job to stop."""

    def __init__(self, message: str = "Cancelled. No output was changed.") -> None:
        super().__init__(message)

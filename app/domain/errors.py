"""What can go wrong for a user. Each message names the cause and the cure."""

from dataclasses import dataclass


class HeliodriftError(Exception):
    """A failure that the user can act on, shown without a traceback."""


class InvalidInputError(HeliodriftError):
    """A request, file or setting that cannot be used as it is."""


class TooLargeError(HeliodriftError):
    """A body beyond the stated limits."""


class NotFoundError(HeliodriftError):
    """No such plant, job or other thing, as far as the caller may know."""


class MissingDataError(HeliodriftError):
    """A valid request that the stored data cannot answer yet."""


class UnavailableError(HeliodriftError):
    """A database or an outside service is down; trying later may help."""


@dataclass(frozen=True)
class Notice:
    """A caveat on a result that is still usable. Replies list these as `warnings`."""

    code: str
    message: str

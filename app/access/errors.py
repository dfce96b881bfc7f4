"""Why a caller is not admitted."""


class NotAdmittedError(Exception):
    """`name` is the caller's, if it is known all the same. That is for the audit trail, and not for the sender."""

    def __init__(self, reason: str, name: str | None = None) -> None:
        super().__init__(reason)
        self.name = name


class NotIdentifiedError(NotAdmittedError):
    """The key or token is missing, unknown, revoked or not valid."""


class NoRoleError(NotAdmittedError):
    """The token is valid, and gives its holder no role here."""


class ProviderUnavailableError(Exception):
    """A token cannot be checked, for want of its provider's signing keys."""

"""Who sent a request, by whichever kind of credential it has."""

from app.access.errors import NotIdentifiedError
from app.access.keyring import Keyring
from app.access.tokens import Tokens, is_token
from app.settings import Settings
from app.store.identity import UNRESTRICTED, Identity
from app.store.keys import KeyStore


class Callers:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._keyring = Keyring(settings)
        self._tokens = None if settings.oidc_issuer is None else Tokens(settings, settings.oidc_issuer)

    def start(self, keys: KeyStore) -> None:
        self._keyring.start(keys)

    @property
    def was_open(self) -> bool:
        """Whether the service needed no key when it last looked. This never waits for the database."""
        return not self._settings.asks_for_credentials and not self._keyring.had_named_keys

    async def identify(self, authorization: str) -> Identity:
        """Return the caller of an `Authorization` header; `UNRESTRICTED` if the service has never had a key."""
        if not self._settings.asks_for_credentials and not await self._keyring.has_named_keys():
            return UNRESTRICTED
        scheme, _, credential = authorization.partition(" ")
        credential = credential.strip()
        if scheme.lower() != "bearer" or not credential:
            raise NotIdentifiedError("send an API key as Authorization: Bearer KEY")
        credential = credential.encode("latin-1").decode(errors="replace")  # a header's bytes come as Latin-1
        if (identity := self._keyring.of_settings(credential)) is not None:
            return identity
        if self._tokens is not None and is_token(credential):
            return await self._tokens.holder_of(credential)
        if (identity := await self._keyring.named(credential)) is None:
            raise NotIdentifiedError("this key is not known")
        return identity

    async def check_not_revoked(self, authorization: str) -> None:
        """For a request that waits. A token that was valid when its request began stays so until that ends."""
        if not is_token(authorization.partition(" ")[2].strip()):
            await self.identify(authorization)

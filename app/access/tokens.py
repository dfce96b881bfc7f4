"""Bearer tokens from the bank's OpenID provider: signed JSON Web Tokens, checked here with its public keys."""

import re
from typing import Any

import jwt

from app.access.errors import NoRoleError, NotIdentifiedError
from app.access.provider import SigningKeys
from app.schemas.access import Role
from app.settings import Settings
from app.store.identity import Identity

# Only those with a public key. With a shared secret, whoever could check a token could also make one.
_ALGORITHMS = ("RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA")
_CLOCK_SKEW_SECONDS = 30
_ANY_ROLE = "*"
_NAME_PREFIX = "oidc:"  # no key's name has a colon, so a holder cannot pass for a key in the records
_LONGEST_NAME = 190


def is_token(credential: str) -> bool:
    return re.fullmatch(r"[\w-]+\.[\w-]+\.[\w-]*", credential, re.ASCII) is not None


class Tokens:
    def __init__(self, settings: Settings, issuer: str) -> None:
        self._settings = settings
        self._keys = SigningKeys(issuer)
        self._roles: dict[Role, list[str]] = {  # from the highest
            "admin": settings.oidc_admin_roles,
            "trader": settings.oidc_trader_roles,
            "viewer": settings.oidc_viewer_roles,
        }

    async def holder_of(self, token: str) -> Identity:
        """An admin sees every group: a token lists all its holder's groups, and not a choice made for this service."""
        settings = self._settings
        claims = await self._verified_claims(token)
        names = _texts_of(claims, settings.oidc_name_claim)
        if len(names) != 1 or len(names[0]) > _LONGEST_NAME:
            raise NotIdentifiedError(f"the token has no name in its claim '{settings.oidc_name_claim}'")
        name = _NAME_PREFIX + names[0]

        held = {_ANY_ROLE, *_texts_of(claims, settings.oidc_roles_claim)}
        role = next((role for role, values in self._roles.items() if not held.isdisjoint(values)), None)
        if role is None:
            raise NoRoleError(f"the token's claim '{settings.oidc_roles_claim}' gives no role in this service", name)
        groups = frozenset(_texts_of(claims, settings.oidc_groups_claim))
        return Identity(name, role, None if role == "admin" else groups)

    async def _verified_claims(self, token: str) -> dict[str, Any]:
        try:
            header = jwt.get_unverified_header(token)
            if (algorithm := header.get("alg")) not in _ALGORITHMS:
                raise NotIdentifiedError(f"the token is not signed by one of {', '.join(_ALGORITHMS)}")
            for key in await self._keys.with_id(header.get("kid")):
                if (claims := self._signed_by(key, token, algorithm)) is not None:
                    return claims
        except jwt.PyJWTError as error:
            raise NotIdentifiedError(f"the token is not valid: {ascii(str(error))[1:-1][:200]}") from None
        raise NotIdentifiedError("the token is not signed by a key of the provider")

    def _signed_by(self, key: dict[str, Any], token: str, algorithm: str) -> dict[str, Any] | None:
        """Return the claims if this key signed the token, and None if it did not. Any other fault is raised."""
        if key.get("alg", algorithm) != algorithm:
            return None
        try:
            return jwt.decode(
                token,
                jwt.PyJWK(key, algorithm).key,
                algorithms=[algorithm],
                issuer=self._settings.oidc_issuer,
                audience=self._settings.oidc_audience,
                leeway=_CLOCK_SKEW_SECONDS,
                options={"require": ["exp", "iss", "aud"]},
            )
        except (jwt.InvalidSignatureError, jwt.InvalidKeyError, jwt.PyJWKError):  # the last two: a key of another type
            return None


def _texts_of(claims: dict[str, Any], name: str) -> list[str]:
    """Return a claim's text, or its list of texts. A name such as `realm_access.roles` leads into an object."""
    value: Any = claims
    for part in [name] if name in claims else name.split("."):
        value = value.get(part) if isinstance(value, dict) else None
    values = value if isinstance(value, list) else [value]
    return [each for each in values if isinstance(each, str) and each and each.isprintable()]

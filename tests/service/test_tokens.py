"""Bearer tokens, from an OpenID provider that these tests start."""

import asyncio
import hashlib
import hmac
import time
from types import SimpleNamespace

import pytest
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from app.access import provider as signing_keys
from app.access.errors import NoRoleError, NotIdentifiedError, ProviderUnavailableError
from app.access.tokens import Tokens
from app.settings import Settings
from app.store.identity import Identity
from tests.support.access import client_with
from tests.support.listeners import Provider, encoded, new_rsa_key
from tests.support.servers import Deployment


@pytest.fixture
def provider():
    with Provider() as started:
        yield started


def checker(provider, **settings):
    settings = Settings(**{"oidc_issuer": provider.issuer, "oidc_audience": provider.AUDIENCE} | settings)
    tokens = Tokens(settings, settings.oidc_issuer)

    async def check(token):
        try:
            return await tokens.holder_of(token)
        finally:
            await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})  # a reading in the background

    return lambda token: asyncio.run(check(token))


def test_a_tokens_holder_has_its_groups_and_is_named_in_the_records(provider):
    with Deployment(oidc_issuer=provider.issuer, oidc_audience=provider.AUDIENCE, oidc_groups_claim="desks") as service:
        anna = client_with(service, provider.token(desks=["rates"]))
        ben = client_with(service, provider.token(key_id="curve", sub="ben", desks="fx", groups=["rates"]))
        boss = client_with(service, provider.token(sub="boss", roles=["viewer", "admin"]))
        stored = anna.put("/v1/netting-sets/acme", json={"counterparty": "ACME", "group": "rates"})
        assert stored.json()["created_by"] == "oidc:anna"
        assert [each.get("/v1/netting-sets/acme").status_code for each in (anna, ben, boss)] == [200, 404, 200]

        others = [provider.token(sub="guest", roles=None), provider.token(exp=time.time() - 60), "a.b.c", "no-key"]
        assert [client_with(service, each).get("/v1/jobs").status_code for each in others] == [403, 401, 401, 401]
        assert service.client.get("/v1/jobs").status_code == 401
        refused = boss.get("/v1/audit?action=refused").json()["items"][::-1]
        assert [each["caller"] for each in refused] == ["oidc:ben", "oidc:guest", None, None, None, None]
        assert others[0] not in service.gateway.log.read_text()


def test_a_token_that_is_not_the_providers_for_this_service_now_is_refused(provider):
    check = checker(provider)
    header, claims, signature = provider.token().split(".")
    of_an_admin = provider.token(roles=["admin"]).split(".")[1]
    public = provider.keys["rsa"].public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)
    symmetric = f"{encoded({'alg': 'HS256', 'kid': 'rsa'})}.{claims}"
    bad = {
        "expired": provider.token(exp=time.time() - 60),
        "never expires": provider.token(exp=None),
        "not yet valid": provider.token(nbf=time.time() + 300),
        "another audience": provider.token(aud="payroll"),
        "no audience": provider.token(aud=None),
        "another issuer": provider.token(iss=provider.issuer[:-1]),
        "no name": provider.token(sub=None),
        "a name with a line break": provider.token(sub="anna\nboss"),
        "another signer": provider.token(signer=new_rsa_key()),
        "a key of another type": provider.token(key_id="curve", signer=provider.keys["rsa"]),
        "changed claims": f"{header}.{of_an_admin}.{signature}",
        "unsigned": f"{encoded({'alg': 'none'})}.{claims}.",
        "signed with the public key": f"{symmetric}.{encoded(hmac.digest(public, symmetric.encode(), hashlib.sha256))}",
        "a header that is a list": f"{encoded([1])}.{claims}.{signature}",
        "an algorithm that is a list": f"{encoded({'alg': ['RS256']})}.{claims}.{signature}",
    }
    for fault, token in bad.items():
        with pytest.raises(NotIdentifiedError):
            pytest.fail(f"{fault}: taken as {check(token)}")
    assert check(provider.token(aud=["payroll", provider.AUDIENCE])) == Identity("oidc:anna", "trader", frozenset())


def test_the_claims_and_the_roles_are_named_by_settings(provider):
    names = {"oidc_name_claim": "email", "oidc_roles_claim": "realm.roles", "oidc_groups_claim": "bank.example/desks"}
    claims = {"email": "anna@bank.example", "realm": {"roles": ["admin"]}, "bank.example/desks": ["/rates", 7]}
    with pytest.raises(NoRoleError):
        checker(provider, **names, oidc_admin_roles="xva-admin")(provider.token(**claims))
    found = checker(provider, **names, oidc_admin_roles="xva-admin", oidc_viewer_roles="*")(provider.token(**claims))
    assert found == Identity("oidc:anna@bank.example", "viewer", frozenset({"/rates"}))


def test_signing_keys_are_followed_as_they_change_and_outlast_a_short_outage(provider, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(signing_keys, "time", SimpleNamespace(monotonic=lambda: now[0]))
    check = checker(provider)
    old = provider.token()
    check(old)
    provider.keys["next"] = new_rsa_key()
    new = provider.token(key_id="next")
    for _ in range(3):  # unknown ids do not each reach the provider
        with pytest.raises(NotIdentifiedError):
            check(new)
    assert provider.reads == 1

    now[0] += 6
    assert check(new).name == "oidc:anna"
    del provider.keys["rsa"]
    now[0] += 301
    check(new)
    with pytest.raises(NotIdentifiedError):
        check(old)

    provider.is_down = True
    now[0] += 3000
    assert check(new).name == "oidc:anna"
    now[0] += 1000
    with pytest.raises(ProviderUnavailableError):
        check(new)
    provider.is_down = False
    now[0] += 6
    assert check(new).name == "oidc:anna"


def test_a_provider_that_calls_itself_something_else_is_not_trusted(provider):
    with pytest.raises(ProviderUnavailableError):
        checker(provider, oidc_issuer=provider.issuer + "/")(provider.token(iss=provider.issuer + "/"))

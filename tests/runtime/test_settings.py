"""Secrets from files, and settings that would leave the service less closed than its operator thinks."""

import pytest
from pydantic import ValidationError

from app.settings import Settings


def test_each_secret_may_come_from_a_file(tmp_path, monkeypatch):
    secrets = [name for name, field in Settings.model_fields.items() if "SecretStr" in str(field.annotation)]
    for name in secrets:
        (tmp_path / name).write_bytes(b"\xef\xbb\xbfhush1\r\nhush2, hush3\r\n" if "keys" in name else b"hush,1\n")
        monkeypatch.setenv(f"XVADESK_{name.upper()}_FILE", str(tmp_path / name))
    settings = Settings()
    assert [each.get_secret_value() for each in settings.read_only_api_keys] == ["hush1", "hush2", "hush3"]
    assert settings.database_url.get_secret_value() == "hush,1"
    assert all(getattr(settings, name) for name in secrets)
    assert "hush" not in repr(settings)


@pytest.mark.parametrize(
    ("content", "others", "cause"),
    [(None, {}, "cannot be read"), (" ,\n", {}, "is empty"), ("hush", {"api_keys": "hush"}, "not both")],
)
def test_a_bad_file_of_keys_is_refused(tmp_path, content, others, cause):
    if content is not None:
        (tmp_path / "keys").write_text(content)
    with pytest.raises(ValidationError, match=f"XVADESK_API_KEYS_FILE.*{cause}") as refusal:
        Settings(api_keys_file=tmp_path / "keys", **others)
    assert "hush" not in str(refusal.value).replace(str(tmp_path), "")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"oidc_issuer": "https://login.example"}, "go together"),
        ({"oidc_audience": "xvadesk"}, "go together"),
        ({"oidc_issuer": "http://login.example", "oidc_audience": "xvadesk"}, "https"),
        ({"traces_url": "collector:4318"}, "OTLP collector"),
    ],
)
def test_a_provider_or_collector_that_cannot_be_meant_is_refused(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        Settings(**settings)

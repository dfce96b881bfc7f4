"""The manual names what exists."""

import re
from pathlib import Path

from app.settings import Settings

ROOT = Path(__file__).parents[1]


def test_every_link_leads_to_a_file_and_every_page_is_listed():
    pages = list((ROOT / "docs").glob("*.md"))
    for page in [ROOT / "README.md", *pages]:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)
    assert all(f"(docs/{page.name})" in (ROOT / "README.md").read_text() for page in pages)


def test_every_setting_is_described():
    text = (ROOT / "docs" / "operations.md").read_text()
    assert [name for name in Settings.model_fields if f"`{name.upper()}`" not in text] == []

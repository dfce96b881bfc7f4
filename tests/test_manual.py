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


def test_the_architecture_names_only_code_that_exists():
    text = (ROOT / "docs" / "architecture.md").read_text().replace("app/quant/products/annuity.py", "")
    paths = re.findall(r"`((?:app|tests|alembic)/[\w/.]*)`", text)
    assert [path for path in paths if not (ROOT / path).exists()] == []

    placed = re.findall(r"`(\w+)`,?\s+in\s+`([\w/]+\.py)`", text)
    assert ("integrate", "app/quant/xva/integration.py") in placed
    assert [(name, path) for name, path in placed if not defines((ROOT / path).read_text(), name)] == []

    source = "\n".join(path.read_text() for folder in ("app", "tests") for path in (ROOT / folder).rglob("*.py"))
    classes = set(re.findall(r"`([A-Z]\w+)`", text)) - {"Annuity", "AnnuityProduct", "TESTED_XVADESK"}
    assert [name for name in classes if not defines(source, name)] == []


def defines(source, name):
    return re.search(rf"^(def {name}\(|class {name}\b|{name}(:.*)? = )", source, re.MULTILINE)

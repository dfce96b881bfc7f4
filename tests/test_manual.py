"""The manual names what exists, and a newcomer can follow it."""

import json
import re
from decimal import Decimal
from pathlib import Path

import pytest

from app.settings import Settings
from tests.support.manual import PAGES, differences, examples_in

ROOT = Path(__file__).parents[1]
ABBREVIATIONS = (
    "BA-CVA|CDO|CDS|CEM|CMS|CRIF|CSA|CVA|DVA|EAD|EEPE|ENE|EPE|FBA|FCA|FRA|FVA|FX|IRB|KVA|MVA|NPV|OIS|ORE|PFE|RWA|SA-CCR|"
    "SA-CVA|SIMM|VaR|XVA"
)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def prose_of(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def anchors_of(page):
    headings = re.findall("^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_its_heading_and_every_page_is_listed():
    for page in [ROOT / "README.md", *PAGES]:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose_of(page)):
            linked = page.parent / target if target else page
            assert linked.exists(), (page.name, target)
            assert not anchor or anchor in anchors_of(linked), (page.name, target, anchor)
    assert all(f"(docs/{page.name})" in (ROOT / "README.md").read_text() for page in PAGES)


def test_every_setting_is_described():
    text = "".join((ROOT / "docs" / name).read_text() for name in ("operations.md", "access.md"))
    assert [name for name in Settings.model_fields if f"`{name.upper()}`" not in text] == []


@each_page
def test_a_page_shows_a_request_and_its_answer(page):
    """A drill sends the requests."""
    assert any(example.answer and "$URL" in example.commands for example in examples_in(page.read_text()))


@each_page
def test_a_page_spells_out_its_abbreviations(page):
    text = re.sub(r"`[^`]*`|\]\([^)]*\)", "", prose_of(page))
    used = set(re.findall(rf"(?<![\w-])({ABBREVIATIONS})s?(?![\w-])", text))
    explained = {each for each in used if re.search(rf"\([^()]*\b{each}s?\b[^()]*\)|\b{each}\W*(\(|is )", text)}
    assert used - explained == set()


@pytest.mark.parametrize(
    ("shown", "is_true"),
    [
        ('{"cva": 31200, "id": "a...", "dates": [1, "...", 3]}', True),
        ('{"cva": 31234.6}', True),
        ('{"cva": 31300}', False),
        ('{"cva": 31234.0}', False),
        ('{"dva": 0}', False),
        ('{"id": "b..."}', False),
        ('{"dates": [3, 1]}', False),
        ('{"dates": []}', False),
    ],
)
def test_an_answer_may_be_shortened_and_rounded_but_not_wrong(shown, is_true):
    actual = {"cva": 31234.56, "id": "abc", "dates": [1, 2, 3]}
    assert (not list(differences(json.loads(shown, parse_float=Decimal, parse_int=Decimal), actual))) == is_true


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

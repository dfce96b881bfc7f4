"""XML that is damaged, hostile or unknown is refused with a reason, and never books a trade with a term dropped."""

import random
from contextlib import suppress
from xml.etree import ElementTree

import pytest

from app.schemas.errors import InputError, TooLargeError
from tests.support import fpml_files, ore_files
from tests.support.files import imported, read, refusal

FILES = {f"fpml {name}": fpml_files.fpml(product) for name, product in fpml_files.AS_IN_ORE.items()} | {
    f"ore {name}": ore_files.portfolio({"T1": trade})
    for name, trade in (ore_files.WITHOUT_VOLATILITY | ore_files.WITH_VOLATILITY).items()
}
OPTIONS = {"party": "us", "one_set": True}
ODD_TEXTS = (
    "",
    "0",
    "-1",
    "1e400",
    "nan",
    "999999",
    "x",
    "1900-01-01",
    "2150-12-31",
    "1980-01-01",
    "0D",
    "1D",
    "99999Y",
    "T",
)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b'<!DOCTYPE p [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><Portfolio>&b;</Portfolio>', "entity"),
        (b'<!DOCTYPE p [<!ENTITY a SYSTEM "other.xml">]><Portfolio>&a;</Portfolio>', "entity"),
        (b"<Portfolio><Trade>", "not well-formed"),
        (b"<a>" * 5000 + b"</a>" * 5000, "nested"),
        (b"<html><body>Sign in</body></html>", "root is html"),
        (b"<Portfolio/>", "has 0"),
        (b"<Portfolio><Trade/></Portfolio>", "has no id"),
    ],
    ids=lambda each: "" if isinstance(each, bytes) else None,
)
def test_unreadable_xml_says_why(body, cause):
    assert cause in refusal(body)[0].message


def test_xml_is_refused_by_the_memory_that_it_would_take():
    with pytest.raises(TooLargeError):
        read(b"<Portfolio>" + b"<a/>" * 200_000 + b"</Portfolio>")


def product_of(root):
    trade = next(each for each in root.iter() if each.tag.lower().endswith("trade"))
    return trade[-1]


@pytest.mark.parametrize("name", FILES)
def test_a_term_that_is_not_known_is_never_passed_over(name):
    root = ElementTree.fromstring(FILES[name])
    for parent in [each for each in product_of(root).iter() if len(each)]:
        added = ElementTree.SubElement(parent, "knockOut")
        added.text = "0.05"
        assert "knockOut" in refusal(ElementTree.tostring(root), **OPTIONS)[0].message
        parent.remove(added)


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_trade_is_booked_or_refused_and_nothing_else(name):
    draw = random.Random(name)
    for _ in range(12):
        root = ElementTree.fromstring(FILES[name])
        parent, child = draw.choice([(parent, child) for parent in root.iter() for child in parent])
        if len(child) or draw.random() < 0.2:
            parent.remove(child)
        else:
            child.text = draw.choice(ODD_TEXTS)
        with suppress(InputError):
            assert len(imported(ElementTree.tostring(root), **OPTIONS).amendments[0].trades) == 1

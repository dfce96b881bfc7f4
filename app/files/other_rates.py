"""Rates that a file may name as an index, and that make its trade one of a kind that is not supported."""

import re

from app.files.xml_nodes import UnsupportedError

_SWAP_RATE = re.compile(r"swap ?rate|(?<![a-z])(CMS|CMT|TSR|TEC)(?![a-z])|T-?bill", re.IGNORECASE)
_PRICE_INDEX = re.compile(r"CPI|HICP|RPI|CPTFEMU|CPURNSA|inflation", re.IGNORECASE)


def check_is_an_interest_rate(index: str) -> None:
    if _SWAP_RATE.search(index):
        raise UnsupportedError(f"{index[:100]} is a swap rate or a bond yield: CMS trades are not supported")
    if _PRICE_INDEX.search(index):
        raise UnsupportedError(f"{index[:100]} is an index of prices: inflation trades are not supported")

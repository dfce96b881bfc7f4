"""CRIF rows, and their margin."""

from tests.support.requests import run

COLUMNS = ("ProductClass", "RiskType", "Qualifier", "Bucket", "Label1", "Label2", "AmountUSD")


def simm(*rows, **fields):
    return run({"crif": [dict(zip(COLUMNS, row, strict=True)) for row in rows]} | fields, "simm")

"""Store a book, get a quote and wait for a job, with a client that openapi-python-client generated.

Usage: python client.py URL QUOTE_REQUEST.json
"""

import json
import sys
from pathlib import Path

from xvadesk_client import Client
from xvadesk_client.api.jobs import get_job, submit_xva
from xvadesk_client.api.quotes import create_quote
from xvadesk_client.api.stored_books import put_market, put_model, put_netting_set
from xvadesk_client.models import Market, Model, NettingSet, QuoteRequest, Swap, XvaRequest

client = Client(sys.argv[1])
inputs = json.loads(Path(sys.argv[2]).read_text())
put_market.sync("mine", client=client, body=Market.from_dict(inputs["market"]))
put_model.sync("mine", client=client, body=Model.from_dict(inputs["model"]))
put_netting_set.sync("mine", client=client, body=NettingSet.from_dict(inputs["netting_set"]))
stored = {"market": "mine", "model": "mine", "netting_set": "mine"}

quote = create_quote.sync(
    client=client, body=QuoteRequest(**stored, new_trades=[Swap.from_dict(inputs["new_trades"][0])])
)
job = submit_xva.sync(client=client, body=XvaRequest(**stored))
while job.status in ("queued", "running"):
    job = get_job.sync(job.id, client=client, prefer="wait=3")
print(json.dumps({"cva": job.result.xva.cva.value, "before": quote.before.cva.value, "rate": quote.break_even_rate}))

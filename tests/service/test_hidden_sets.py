"""A netting set outside a caller's groups does not exist for it, by any route of the OpenAPI document.

Each route is asked about the hidden set, its job, its quote and its run, and then about ids that name nothing. The
outsider must get the same answer both times. A member of the group must not, which shows that the route was reached.
"""

import json
import re
from dataclasses import dataclass

import pytest

from app.shipped import example
from tests.promises.record import surface
from tests.support.access import new_clients
from tests.support.servers import Deployment

DOCUMENT = surface()["openapi"]
OPERATIONS = [(method.upper(), path, each) for path, all_ in DOCUMENT["paths"].items() for method, each in all_.items()]
WAIT = {"Prefer": "wait=140"}
SHARED = ("markets", "models", "setups", "column-mappings", "fixings")  # every caller sees these
XVA = example("xva")
TERMS = {"setup": "desk"}
TRADE = XVA["netting_set"]["trades"][0]
SECRETS = ("hush-set", "hush-trade", "hush-desk")
# Ids are unique over all groups, so these must refuse a hidden one where they would take an unused one.
MAKE_A_SET = {("PUT", "/v1/netting-sets/{id}"), ("POST", "/v1/trades/import")}


@dataclass(frozen=True)
class Ids:
    netting_set: str
    job: str
    quote: str
    run: str
    capital: str


NOTHING = Ids("none-set", "1" * 32, "2" * 32, "3" * 32, "4" * 32)


@pytest.fixture(scope="module", params=["postgres", pytest.param("sqlite", marks=pytest.mark.drill)])
def bank(request, postgres):
    settings = {"database_url": postgres.new_database()} if request.param == "postgres" else {}
    with Deployment(**settings) as service:
        clients = new_clients(
            service, boss=("admin", None), member=("admin", ["hush-desk"]), outsider=("admin", ["open-desk"])
        )
        boss = clients["boss"]
        setup = {name: XVA[name] for name in ("market", "model")} | {"simulation": {"paths": 16, "grid": "5Y"}}
        boss.put("/v1/setups/desk", json=setup).raise_for_status()
        for name in ("hush", "open"):
            held = {"counterparty": "ACME", "group": f"{name}-desk", "trades": [TRADE | {"id": f"{name}-trade"}]}
            boss.put(f"/v1/netting-sets/{name}-set", json=held).raise_for_status()

        def job(kind, **body):
            done = clients["member"].post(f"/v1/jobs/{kind}", json=TERMS | body, headers=WAIT).json()
            assert done.get("status") == "succeeded", done
            return done["id"]

        quote = boss.post("/v1/quotes", json=TERMS | {"netting_set": "hush-set", "new_trades": [TRADE]})
        hidden = Ids(
            netting_set="hush-set",
            job=job("xva", netting_set="hush-set"),
            quote=quote.json()["id"],
            run=job("end-of-day", risks=[]),
            capital=job("cva-capital", credit_names=example("cva-capital")["credit_names"]),
        )
        yield clients, hidden


def fields_of(operation):
    schema = operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("schema", {})
    return DOCUMENT["components"]["schemas"].get(schema.get("$ref", "").rpartition("/")[2], {}).get("properties", {})


def address(path, ids):
    """A route of a collection that is not known here fails, until someone has said who may see it."""
    own = {"netting-sets": ids.netting_set, "jobs": ids.job, "quotes": ids.quote, "runs": ids.run}
    own |= dict.fromkeys(SHARED, "example")
    path = path.replace("{trade_id}", "hush-trade")
    return re.sub(r"/v1/([a-z-]+)/{\w+}", lambda found: f"/v1/{found[1]}/{own[found[1]]}", path)


def bodies(operation, ids):
    """Yield the route's example, with a stored id in each place that takes one."""
    examples = operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("examples")
    given = next(iter(examples.values()))["value"] if examples else None
    fields = fields_of(operation)
    named = ids.netting_set
    kept = {name: given[name] for name in ("new_trades", "credit_names") if name in fields and name in given}
    if "from" in fields:
        yield TERMS | {"from": {"netting_set": named}, "to": {"netting_set": f"{named}@1"}}
        yield TERMS | {"from": {"netting_sets": [named]}, "to": {"netting_sets": [named]}}
        yield {"from": {"run": ids.run}, "to": {"run": ids.run}}
    elif "netting_set" in fields:
        yield TERMS | kept | {"netting_set": named}
        yield TERMS | kept | {"netting_set": f"{named}@1"}
        if "sa_cva" in fields:
            yield TERMS | kept | {"netting_set": {"counterparty": "ACME"}, "sa_cva": {"book": ids.capital}}
    elif "netting_sets" in fields:
        yield (
            TERMS
            | kept
            | {"netting_sets": [named, {"counterparty": "ACME"}]}
            | ({"risks": []} if "risks" in fields else {})
        )
    elif "trade_id" in json.dumps(operation.get("parameters", [])) and given:
        yield given | {"id": "hush-trade"}
    else:
        yield given


def requests_about(ids):
    """Yield each request, by its route, as the keywords of a client's `request`. Only new jobs and quotes are kept."""
    for method, path, operation in OPERATIONS:
        options = {each["name"] for each in operation.get("parameters", ()) if each["in"] == "query"}
        queries = [{}]
        queries += [{"netting_set": ids.netting_set}] * ("netting_set" in options)
        queries += [{"id": each} for each in vars(ids).values()] * ("id" in options)
        queries += [{"version": 1}] * ("version" in options)
        queries += [{"quote": ids.quote}] * ("quote" in options)
        queries += [{"retired": True}] * ("retired" in options)
        is_kept = method == "POST" and path.startswith(("/v1/jobs", "/v1/quotes")) and not path.endswith("/book")
        dry_run = {"dry_run": True} if "dry_run" in options and not is_kept else {}
        for query in queries:
            for body in bodies(operation, ids):
                yield (method, path), {"url": address(path, ids), "params": query | dry_run, "json": body}


def gist(answer, ids):
    """Return an answer without the ids that were asked about, and without what differs from one call to the next."""
    text = answer.text.replace(ids.netting_set, "SET")
    text = re.sub(r"[0-9a-f]{32,}|[0-9-]{10}T[0-9:.]+Z?", "", text)
    return answer.status_code, re.sub(r'"(\w*seconds|warm|cached|attempts)":[^,}]+', "", text)


def test_every_route_answers_an_outsider_as_if_the_set_did_not_exist(bank):
    clients, hidden = bank
    told_apart = set()
    for (route, about_hidden), (_, about_nothing) in zip(requests_about(hidden), requests_about(NOTHING), strict=True):
        if about_hidden == about_nothing or route in MAKE_A_SET:
            continue
        outsiders, members = (
            [
                gist(clients[name].request(route[0], headers=WAIT, **request), ids)
                for request, ids in ((about_hidden, hidden), (about_nothing, NOTHING))
            ]
            for name in ("outsider", "member")
        )
        if not route[1].startswith("/v1/audit"):  # where the outsider finds its own questions about nothing
            assert outsiders[0] == outsiders[1], about_hidden
        assert outsiders[0][0] < 500
        if re.match("/v1/(netting-sets|jobs|quotes|runs)/{", route[1]):
            assert outsiders[0][0] == 404, about_hidden
        if members[0] != members[1]:
            told_apart.add(route)

    takes_a_set = {
        (method, path)
        for method, path, operation in OPERATIONS
        if re.match("/v1/(netting-sets|jobs|quotes|runs)/{", path)
        or {"netting_set", "netting_sets", "from"} & fields_of(operation).keys()
    }
    assert takes_a_set - MAKE_A_SET - told_apart == set()


def test_no_route_tells_an_outsider_anything_that_it_did_not_send(bank):
    clients, hidden = bank
    secrets = [*SECRETS, *vars(hidden).values()]
    found_by_member = set()
    for (method, path), request in requests_about(hidden):
        sent = json.dumps(request)
        if method != "GET" and path.startswith(("/v1/jobs", "/v1/quotes")):
            request["params"]["dry_run"] = True
        for name in ("outsider", "member"):
            answer = clients[name].request(method, **request)
            told = [each for each in secrets if each in answer.text + str(answer.headers) and each not in sent]
            if name == "member":
                found_by_member |= set(told)
            assert name == "member" or told == [], (method, request["url"])
    assert found_by_member == set(secrets)


def test_a_hidden_id_cannot_be_written_over(bank):
    clients, _ = bank
    before = clients["boss"].get("/v1/netting-sets/hush-set").json()
    row = f"netting_set,counterparty,{','.join(TRADE)}\nhush-set,ACME,{','.join(map(str, TRADE.values()))}\n"
    answers = [
        clients["outsider"].put("/v1/netting-sets/hush-set", json={"counterparty": "ACME", "group": group})
        for group in (None, "open-desk")
    ]
    answers.append(clients["outsider"].post("/v1/trades/import?group=open-desk", content=row))
    assert [(each.status_code, "hush-desk" in each.text) for each in answers] == [(404, False)] * 3
    assert clients["boss"].get("/v1/netting-sets/hush-set").json() == before


def test_the_whole_book_is_the_part_that_the_caller_sees(bank):
    clients, _ = bank
    runs = {
        name: clients[name].post("/v1/jobs/end-of-day", json=TERMS | {"risks": []}, headers=WAIT).json()
        for name in ("boss", "outsider")
    }
    assert [each["name"] for each in runs["outsider"]["result"]["netting_sets"]] == ["open-set"]
    assert runs["boss"]["result"]["total"]["npv"] == pytest.approx(2 * runs["outsider"]["result"]["total"]["npv"])

    # The later run of a part does not take the place of the bank's, nor of the other group's.
    standing = {
        name: [each["job_id"] for each in client.get("/v1/runs").json()["items"]] for name, client in clients.items()
    }
    assert (standing["boss"], standing["outsider"]) == ([runs["boss"]["id"]], [runs["outsider"]["id"]])
    assert not {runs["boss"]["id"], runs["outsider"]["id"]} & set(standing["member"])
    assert clients["outsider"].get(f"/v1/runs/{XVA['market']['as_of']}").json()["id"] == runs["outsider"]["id"]

    parts = [each["job_id"] for each in runs["boss"]["result"]["netting_sets"]]
    assert {clients["outsider"].get(f"/v1/jobs/{each}").status_code for each in [runs["boss"]["id"], *parts]} == {404}


def test_a_cache_does_not_confirm_a_guess_at_a_hidden_set(bank):
    clients, _ = bank
    copy = clients["member"].get("/v1/netting-sets/hush-set").json()
    deal = TERMS | {"new_trades": [TRADE]}
    for path, body, flag in (("/v1/jobs/xva", TERMS, "cached"), ("/v1/quotes", deal, "warm")):
        for _ in range(2):
            own = clients["member"].post(path, json=body | {"netting_set": "hush-set"}, headers=WAIT)
        assert own.json()[flag]
        assert clients["outsider"].post(path, json=body | {"netting_set": copy}).status_code == 403
        guess = clients["outsider"].post(path, json=body | {"netting_set": copy | {"group": "open-desk"}}, headers=WAIT)
        assert guess.json()[flag] is False
        assert clients["member"].get(f"{path.removesuffix('/xva')}/{guess.json()['id']}").status_code == 404


def test_a_quote_that_took_its_capital_from_a_hidden_book_is_hidden_and_so_is_its_rerun(bank):
    clients, hidden = bank
    body = TERMS | {"netting_set": "open-set", "new_trades": [TRADE], "sa_cva": {"book": hidden.capital}}
    first = clients["boss"].post("/v1/quotes", json=body).raise_for_status().json()["id"]
    again = clients["boss"].post(f"/v1/quotes/{first}/rerun").raise_for_status().json()["id"]
    assert [clients["outsider"].get(f"/v1/quotes/{each}").status_code for each in (first, again)] == [404, 404]


def test_a_desk_neither_removes_the_banks_run_nor_learns_of_one_that_is_now_hidden(bank):
    clients, _ = bank
    boss = clients["boss"]
    desk = clients["outsider"]
    day = TERMS | {"risks": []}
    try:
        boss.patch("/v1/netting-sets/hush-set", json={"group": "open-desk"}).raise_for_status()
        whole = boss.post("/v1/jobs/end-of-day", json=day, headers=WAIT).json()["id"]
        boss.put("/v1/netting-sets/later", json={"counterparty": "ACME", "group": "hush-desk"}).raise_for_status()
        assert [desk.request(method, f"/v1/runs/{whole}").status_code for method in ("GET", "DELETE")] == [200, 403]
        own = desk.post("/v1/jobs/end-of-day", json=day, headers=WAIT).json()["id"]
        sides = {"from": {"run": own, "netting_set": "open-set"}, "to": {"run": own}}
        explain = desk.post("/v1/jobs/xva-explain", json=sides, headers=WAIT).raise_for_status().json()["id"]
    finally:
        boss.patch("/v1/netting-sets/hush-set", json={"group": "hush-desk"}).raise_for_status()
    after = desk.post("/v1/jobs/end-of-day", json=day, headers=WAIT).text
    assert [each for each in (whole, own) if each in after] == []
    again = boss.post(f"/v1/jobs/{explain}/rerun").json()["id"]
    assert [desk.get(f"/v1/jobs/{each}").status_code for each in (explain, again)] == [404, 404]

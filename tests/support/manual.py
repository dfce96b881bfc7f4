"""Run a page of the manual, and compare what it prints with the answers that it shows.

A page's `sh` blocks run in order, in one shell and an empty folder, against a new service at `$URL`. The service has
the demo book, except for the tutorial's. A block marked `json answer` or `text answer` shows what the `sh` block before
it prints. It may leave out fields, items and lines, put `...` for what varies, and round its numbers.

`python -m tests.support.manual docs/quotes.md` checks one page; `--print` also shows all that each block printed.
"""

import json
import os
import re
import subprocess
import sys
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from tests.support.servers import Deployment, environment_with, xvadesk_command

PAGES = sorted((Path(__file__).parents[2] / "docs").glob("*.md"))
ANYTHING = "..."
_DOCUMENTED_URL = "http://127.0.0.1:8000"


@dataclass
class Example:
    commands: str
    language: str | None = None  # of its answer, if the page shows one
    answer: str | None = None


def examples_in(text):
    examples = []
    for kind, content in re.findall(r"^```(\w[\w ]*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if kind == "sh":
            examples.append(Example(content))
        elif kind.endswith(" answer"):
            assert examples[-1].answer is None, f"this answer follows no request: {content}"
            examples[-1].language = kind.split()[0]
            examples[-1].answer = content
    return examples


def printed_by(page, command=None):
    """Return what each of a page's examples prints."""
    command = command or xvadesk_command()
    with Deployment(command=command, arguments=[] if page.stem == "tutorial" else ["--demo"]) as service:
        folder = service.folder / "page"
        folder.mkdir()
        script = [f'xvadesk() {{ {" ".join(map(str, command))} "$@"; }}', f"URL={service.url}"]
        examples = examples_in(page.read_text())
        for number, example in enumerate(examples):
            script.append(f"{{\n{example.commands.replace(_DOCUMENTED_URL, service.url)}}} > ../printed-{number}")
        environment = environment_with(data_dir=service.folder / "data") | {"COLUMNS": "120"}
        environment["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        shell = ["bash", "-eo", "pipefail", "-c", "\n".join(script)]
        outcome = subprocess.run(shell, cwd=folder, env=environment, capture_output=True, text=True, check=False)
        printed = [path.read_text() for n in range(len(examples)) if (path := folder.parent / f"printed-{n}").exists()]
        assert outcome.returncode == 0, f"{examples[len(printed) - 1].commands}\n{printed[-1:]}\n{outcome.stderr}"
        return printed


def untrue_answers(page, printed):
    """Yield each way in which a page's answers differ from what was printed."""
    for example, text in zip(examples_in(page.read_text()), printed, strict=True):
        if example.language == "json":
            shown = json.loads(example.answer, parse_float=Decimal, parse_int=Decimal)
            yield from differences(shown, _last_json(text))
        elif example.language == "text":
            yield from _missing_lines(example.answer, text)


def differences(shown, actual, at=""):
    """Yield where an answer as it is shown is not the actual one, shortened and rounded."""
    if isinstance(shown, dict) and isinstance(actual, dict):
        for name, value in shown.items():
            yield from differences(value, actual[name], f"{at}/{name}") if name in actual else [f"{at} has no {name}"]
    elif isinstance(shown, list) and isinstance(actual, list):
        if not shown and actual:
            yield f"{at} is not empty"
        rest = iter(actual)
        for item in (each for each in shown if each != ANYTHING):
            if not any(not list(differences(item, other)) for other in rest):
                yield f"{at} has no item like {item}, in that order"
    elif not (shown == ANYTHING or _is_shown_as(actual, shown)):
        yield f"{at} is {str(actual)[:200]}, and not {shown}"


def _is_shown_as(actual, shown):
    if isinstance(shown, Decimal) and type(actual) in (int, float):
        if shown == 0 or type(actual) is int:
            return abs(actual - float(shown)) < 1e-6
        is_whole = shown.as_tuple().exponent == 0  # then 31200 may stand for 31234.5
        last_digit = 10.0 ** (shown.normalize() if is_whole else shown).as_tuple().exponent
        return abs(actual - float(shown)) <= min(0.6 * last_digit, 0.05 * abs(actual))
    if isinstance(shown, str) and isinstance(actual, str):
        return re.fullmatch(_pattern(shown), actual, re.DOTALL) is not None
    return type(shown) is type(actual) and shown == actual


def _pattern(shown):
    return ".*".join(map(re.escape, shown.split(ANYTHING)))


def _missing_lines(shown, text):
    rest = (" ".join(line.split()) for line in text.splitlines())
    for line in (" ".join(each.split()) for each in shown.splitlines()):
        if line not in ("", ANYTHING) and not any(re.fullmatch(_pattern(line), other) for other in rest):
            yield f"no line like '{line}' is printed, in that order"


def _last_json(text):
    """A block may send several requests, and its answer is that of the last."""
    text = text.strip()
    while True:
        value, end = json.JSONDecoder().raw_decode(text)
        if not (text := text[end:].strip()):
            return value


if __name__ == "__main__":
    faults = []
    for page in (Path(each) for each in sys.argv[1:] if each != "--print"):
        printed = printed_by(page)
        if "--print" in sys.argv:
            print(*(f"--- block {number} of {page}\n{text}" for number, text in enumerate(printed, 1)), sep="\n")
        faults += [f"{page}: {each}" for each in untrue_answers(page, printed)]
    sys.exit("\n".join(faults) or None)

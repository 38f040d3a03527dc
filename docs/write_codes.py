"""Write codes.md from the table of codes: `python -m docs.write_codes`."""

from operator import attrgetter
from pathlib import Path

from app.codes import ERRORS, WARNINGS
from docs.write_catalog import table

PAGE = Path(__file__).with_name("codes.md")

INTRODUCTION = """\
# Warning and error codes

Every warning and error carries a `code` for programs, which no release changes, and a `detail` for
people, which names the rows or fields at fault. `GET /v1/codes` gives these tables as JSON.

A warning travels with a result. Its severity says what becomes of the decision.

| Severity | Effect |
| --- | --- |
| `blocking` | The input is in doubt, so the decision is withheld if the doubt could change it. |
| `proxy_fault` | The decision is withheld if correcting the variance proxy would change it. |
| `caution` | Some figures may mislead, but the decision is given. |
| `note` | The warning is a remark on how the result was made. |

An error refuses a request with the HTTP status shown. The same code can also be the `error` of a
queued run that failed, or of one series in a book.
"""

ADDING = """\
## Adding a code

1. Write the code whole, as a string literal, in the `Notice` or the error that raises it.
2. Define it in the file of its topic in `app/codes/`, with a `meaning` and a `remedy`. A warning
   also has a `severity`, and an error has an `http_status` unless that is 422.
3. Raise it in a test. The tests record every code that is raised, in child processes too. A test
   fails if it raises a code that the table lacks, and `make test` fails if no test raises one.
4. Run `python -m docs.write_codes`, which writes this page.
"""

TOPICS = {
    "data": "Data checks",
    "scoring": "Scoring and decisions",
    "models": "Models and forecasts",
    "monitors": "Monitors",
    "books": "Books",
    "files": "Files and datasets",
    "service": "HTTP and operations",
}


def entry_table(entries, header, fact):
    rows = [
        [f"`{entry.code}`", str(getattr(entry, fact)), entry.meaning, entry.remedy]
        for entry in sorted(entries, key=attrgetter("code"))
    ]
    return table([*header, "Meaning", "Remedy"], rows)


def page():
    parts = [INTRODUCTION]
    topics = [entry.topic for entry in (*WARNINGS.values(), *ERRORS.values())]
    for topic in dict.fromkeys([*TOPICS, *topics]):
        parts.append(f"## {TOPICS.get(topic, topic.capitalize())}\n")
        for codes, header, fact in (
            (WARNINGS, ["Warning", "Severity"], "severity"),
            (ERRORS, ["Error", "Status"], "http_status"),
        ):
            if entries := [entry for entry in codes.values() if entry.topic == topic]:
                parts.append(entry_table(entries, header, fact))
    return "\n".join([*parts, ADDING])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")

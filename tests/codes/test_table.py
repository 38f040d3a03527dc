"""The table of codes against the source, the manual and the reply of GET /v1/codes."""

import ast
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest

import app
from app.codes import ERRORS, WARNINGS, Severity
from app.schemas.codes import code_list
from docs.write_codes import PAGE, page

APP = Path(app.__file__).parent
STATUSES = {
    "InvalidInputError": 422,
    "NotFoundError": 404,
    "ConflictError": 409,
    "TooLargeError": 413,
    "BusyError": 429,
    "OverloadedError": 503,
}
BASES = {"VolscoreError", *STATUSES}


class Site(NamedTuple):
    """A place in the source where something is given a code."""

    place: str
    callee: str
    value: ast.expr


def _takers_of_codes(nodes):
    """The position of `code` among the arguments of each function and class that is defined."""
    positions = {}
    for node in nodes:
        if isinstance(node, ast.ClassDef):
            own = [item for item in node.body if getattr(item, "name", "") == "__init__"]
            names = [each.arg for item in own for each in item.args.args[1:]]
            names = names or [i.target.id for i in node.body if isinstance(i, ast.AnnAssign)]
            if not names and {ast.unparse(base).split(".")[-1] for base in node.bases} & BASES:
                names = ["code"]
        elif isinstance(node, ast.FunctionDef) and node.name != "__init__":
            names = [each.arg for each in node.args.args if each.arg not in ("self", "cls")]
        else:
            continue
        positions[node.name] = names.index("code") if "code" in names else None
    return positions


def _values(value, assigned):
    """What an expression can be, through conditions and the assignments of its module."""
    if isinstance(value, ast.IfExp):
        return _values(value.body, assigned) + _values(value.orelse, assigned)
    if isinstance(value, ast.Name):
        own = [node.value for node in assigned if getattr(node.targets[0], "id", "") == value.id]
        return [each for value in own for each in _values(value, [])]
    return [value]


def sites_in(modules):
    """`modules` holds every node of each file, by the file's name."""
    own = {file: _takers_of_codes(nodes) for file, nodes in modules.items()}
    shared = dict.fromkeys(["Notice", *BASES], 0)
    for positions in own.values():
        shared |= {name: at for name, at in positions.items() if at is not None and name[0] != "_"}
    for file, nodes in modules.items():
        positions = shared | own[file]
        assigned = [node for node in nodes if isinstance(node, ast.Assign)]
        for node in nodes:
            callee, values = "", []
            if isinstance(node, ast.Call):
                callee = getattr(node.func, "id", None) or getattr(node.func, "attr", "")
                values = [each.value for each in node.keywords if each.arg == "code"]
                if (at := positions.get(callee)) is not None:
                    values += node.args[at : at + 1]
            elif isinstance(node, ast.Dict):
                pairs = zip(node.keys, node.values, strict=True)
                values = [value for key, value in pairs if getattr(key, "value", None) == "code"]
            for value in values:
                for each in _values(value, assigned):
                    yield Site(f"app/{file}:{each.lineno}", callee, each)


def nodes_of(text):
    return list(ast.walk(ast.parse(text)))


@cache
def source():
    files = [path for path in APP.rglob("*.py") if path.parent.name != "codes"]
    return {p.relative_to(APP).as_posix(): nodes_of(p.read_text(encoding="utf-8")) for p in files}


@cache
def sites():
    return list(sites_in(source()))


def is_assembled(value):
    joins = isinstance(value, ast.Call) and getattr(value.func, "attr", "") in ("format", "join")
    return joins or isinstance(value, ast.JoinedStr | ast.BinOp)


def literals(found):
    return [
        site
        for site in found
        if isinstance(site.value, ast.Constant) and isinstance(site.value.value, str)
    ]


def undefined(found):
    def table(callee):
        if callee.endswith("Error"):
            return ERRORS
        return WARNINGS if callee in ("Notice", "RunWarning") else WARNINGS | ERRORS

    return {
        site.value.value: site.place
        for site in literals(found)
        # The code of a monitor's event is neither a warning nor an error.
        if site.callee != "Change" and site.value.value not in table(site.callee)
    }


@pytest.mark.slow
def test_no_code_is_assembled_from_strings():
    places = [site.place for site in sites() if is_assembled(site.value)]
    assert not places, f"Write each code whole, so that a search finds it: {places}"


def test_every_code_in_the_source_is_in_the_table():
    assert not undefined(sites()), "Define each in the file of its topic, in app/codes/."


def test_every_code_in_the_table_is_in_the_source():
    # A code may reach its warning through a loop or a lookup, so any literal counts here. That it
    # is really raised is shown by recording.py.
    nodes = (node for own in source().values() for node in own)
    written = {node.value for node in nodes if isinstance(node, ast.Constant)}
    unused = sorted({*WARNINGS, *ERRORS} - written)
    assert not unused, f"Remove these from app/codes/, or raise them: {unused}"


def test_an_error_has_the_status_of_its_class():
    wrong = [
        site.place
        for site in literals(sites())
        if site.callee in STATUSES
        and site.value.value in ERRORS
        and ERRORS[site.value.value].http_status != STATUSES[site.callee]
    ]
    assert not wrong


@pytest.mark.parametrize(
    "text",
    [
        "Notice(f'negative_{measure}', detail)",
        "RunError(code='negative_' + measure)",
        "code = '_'.join(words)\nraise InvalidInputError(code, detail)",
        "def refuse(rows, code): ...\nrefuse(rows, 'no_data' if empty else f'no_{noun}')",
        "warning = {'code': 'no_{}'.format(noun)}",
    ],
)
def test_the_search_finds_an_assembled_code(text):
    assert any(is_assembled(site.value) for site in sites_in({"a.py": nodes_of(text)}))


def test_the_search_finds_a_code_that_is_new_or_of_the_other_type():
    text = "Notice('no_data', detail)\nConflictError('new', detail)\nNotice('date_gap', detail)"
    assert set(undefined(sites_in({"a.py": nodes_of(text)}))) == {"no_data", "new"}


def test_entries_are_whole_sentences():
    for entry in [*WARNINGS.values(), *ERRORS.values()]:
        assert re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)*", entry.code)
        for text in (entry.meaning, entry.remedy):
            assert re.fullmatch(r"[A-Z].+\.", text), entry.code


def test_the_reply_lists_each_code_once():
    items = code_list().items
    by_name = {(item.type, item.code): item for item in items}
    assert len(by_name) == len(items) == len(WARNINGS) + len(ERRORS)
    blocking = {code for code, own in WARNINGS.items() if own.severity is Severity.BLOCKING}
    assert {item.code for item in items if item.blocks_decision} == blocking
    assert by_name["warning", "look_ahead"].blocks_decision is True
    assert by_name["warning", "proxy_level"].blocks_decision is False
    assert by_name["warning", "loss_overflow"].http_status is None
    assert by_name["error", "loss_overflow"].http_status == 422
    assert by_name["error", "row_conflict"].http_status == 409


def test_the_page_in_the_manual_is_current():
    assert PAGE.read_text(encoding="utf-8") == page(), "run `python -m docs.write_codes`"

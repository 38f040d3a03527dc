import pytest
from pydantic import TypeAdapter, ValidationError

from app.definition import members
from app.services.catalog import UNIONS, catalog
from docs.write_catalog import PAGE, page

ENTRIES = [(section, entry) for section, entries in catalog() for entry in entries]
each_entry = pytest.mark.parametrize(
    ("section", "entry"), ENTRIES, ids=[f"{section}-{entry.kind}" for section, entry in ENTRIES]
)

# A value for each parameter that has no default.
REQUIRED = {
    "a": 0.5,
    "b": -1.0,
    "under": 2.0,
    "over": 1.0,
    "breakpoints": [0.0],
    "slopes": [-1.0, 2.0],
    "variance": 1.0,
    "regressor": "x",
    "members": [{"kind": "garch"}, {"kind": "har"}],
    "loss": {"kind": "mse"},
}


def find(section, kind, name):
    (entry,) = (entry for entry in getattr(catalog(), section) if entry.kind == kind)
    (parameter,) = (parameter for parameter in entry.parameters if parameter.name == name)
    return parameter


def test_every_member_of_every_union_is_listed_once():
    for section, entries in catalog():
        assert len({entry.kind for entry in entries}) == len(members(UNIONS[section]))


@each_entry
def test_everything_is_described(section, entry):
    descriptions = [parameter.description for parameter in entry.parameters]
    assert all([entry.summary, entry.formula, entry.source, *descriptions])


@each_entry
def test_a_form_filled_with_the_defaults_means_the_same_as_leaving_them_out(section, entry):
    read = TypeAdapter(UNIONS[section]).validate_python
    least = {"kind": entry.kind} | {
        p.name: REQUIRED[p.name] for p in entry.parameters if p.required
    }
    defaults = {
        p.name: {"kind": p.default} if p.section else p.default
        for p in entry.parameters
        if p.default is not None
    }
    assert read(least | defaults).model_dump() == read(least).model_dump()
    for name in least:
        with pytest.raises(ValidationError):
            read({key: value for key, value in least.items() if key != name})


def test_a_parameter_tells_a_form_what_to_offer():
    alpha = find("models", "exponential_smoothing", "alpha")
    assert (alpha.type, alpha.exclusive_minimum, alpha.maximum) == ("number", 0, 1)
    assert find("models", "garch", "mean").choices == ["constant", "zero", "ar1"]
    assert find("models", "garch", "select_order").choices == ["bic"]
    assert find("losses", "piecewise_linear", "slopes").item_type == "number"
    assert find("predictors", "optimal", "loss").section == "losses"
    nested = find("models", "combination", "members")
    assert (nested.type, nested.section) == ("array", "models")
    assert {entry.kind for entry in catalog().models} - set(nested.choices) == {"combination"}


def test_the_facts_are_those_of_the_definitions():
    assert {loss.kind for loss in catalog().losses if loss.robust} == {"mse", "qlike", "robust"}
    needs_returns = {model.kind: model.needs_returns for model in catalog().models}
    assert (needs_returns["garch"], needs_returns["har"]) == (True, False)


def test_the_page_in_the_manual_is_current():
    assert PAGE.read_text(encoding="utf-8") == page(), "run `python docs/write_catalog.py`"

"""Write catalog.md from the service's own catalogue: `python docs/write_catalog.py`."""

from pathlib import Path

from app.services.catalog import catalog

PAGE = Path(__file__).with_name("catalog.md")

INTRODUCTION = """\
# Catalogue

Everything that a request can name by its `kind`. `GET /v1/catalog` gives the same as JSON. This
page is generated: after changing a definition, run `python docs/write_catalog.py`.

In formulas, y is the actual value or the variance proxy and h is the forecast or the variance. In
a loss, e = y - h; in a model, e is the return less its mean and z is e standardised. In
a portfolio, r holds the assets' returns, H is their forecast covariance and P is rr'.
"""

FACTS = {
    "robust": "Robust to a noisy proxy",
    "variance_only": "Variance only",
    "needs_returns": "Needs returns",
}


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    cells = ([cell.replace("|", "\\|") for cell in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def entry_table(entries):
    facts = [fact for fact in FACTS if hasattr(entries[0], fact)]
    rows = [
        [
            f"`{entry.kind}`",
            entry.summary,
            f"`{entry.formula}`",
            *("yes" if getattr(entry, fact) else "no" for fact in facts),
            entry.source,
        ]
        for entry in entries
    ]
    return table(["Kind", "Summary", "Formula", *map(FACTS.get, facts), "Source"], rows)


def allowed(parameter):
    if parameter.section:
        link = f"[{parameter.section}](#{parameter.section})"
        return f"array of {link}" if parameter.item_type else f"one of the {link}"
    if parameter.choices:
        return ", ".join(f"`{choice}`" for choice in parameter.choices)
    if parameter.item_type:
        return f"array of {parameter.item_type}s"
    bounds = [
        ("≥", parameter.minimum),
        (">", parameter.exclusive_minimum),
        ("≤", parameter.maximum),
        ("<", parameter.exclusive_maximum),
    ]
    limits = ", ".join(f"{sign}{bound:.10g}" for sign, bound in bounds if bound is not None)
    return f"{parameter.type} {limits}".strip()


def default(parameter):
    if parameter.required:
        return "required"
    return "" if parameter.default is None else f"`{str(parameter.default).lower()}`"


def parameter_table(entries):
    """Each parameter once, beside all the kinds that share it."""
    kinds = {}
    for entry in entries:
        for p in entry.parameters:
            row = (f"`{p.name}`", allowed(p), default(p), p.description)
            kinds.setdefault(row, []).append(f"`{entry.kind}`")
    rows = [
        [name, "all" if len(owners) == len(entries) else ", ".join(owners), *rest]
        for (name, *rest), owners in kinds.items()
    ]
    return table(["Parameter", "Of", "Values", "Default", "Meaning"], rows)


def page():
    parts = [INTRODUCTION]
    for section, entries in catalog():
        parts += [f"## {section.replace('_', ' ').capitalize()}\n", entry_table(entries)]
        if any(entry.parameters for entry in entries):
            parts.append(parameter_table(entries))
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")

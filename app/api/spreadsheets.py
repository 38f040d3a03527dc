"""Users' text in a CSV file."""

_FORMULA_OPENINGS = ("=", "+", "-", "@")


def as_text(name: str) -> str:
    """A cell that a spreadsheet will not run, even one that splits cells at semicolons."""
    pieces = name.split(";")
    return ";".join(
        f"'{piece}" if piece.lstrip('" \xa0').startswith(_FORMULA_OPENINGS) else piece
        for piece in pieces
    )

"""One or more examples of every loss, for the laws that all must obey."""

from pydantic import TypeAdapter

from app.losses import AnyLoss

loss_of = TypeAdapter(AnyLoss).validate_python

LOSSES = [
    loss_of(fields)
    for fields in [
        {"kind": "linex", "a": 0.3},
        {"kind": "linex", "a": -0.1},
        {"kind": "linlin", "under": 0.95, "over": 0.05},
        {"kind": "linlin", "under": 1, "over": 3},
        {"kind": "quadquad", "under": 3, "over": 1},
        {"kind": "quadquad", "under": 0.1, "over": 0.9},
        {"kind": "piecewise_linear", "breakpoints": [-1, 0, 1], "slopes": [-2, -0.5, 1, 4]},
        {"kind": "piecewise_linear", "breakpoints": [0, 0.5], "slopes": [-3, 1, 2]},
        *({"kind": "robust", "b": b} for b in (-5, -2, -1, -0.5, 0, 1)),
        *({"kind": kind} for kind in ("mse", "mae", "qlike")),
        *({"kind": f"{size}_{of}"} for size in ("mse", "mae") for of in ("log", "sd", "prop")),
    ]
]

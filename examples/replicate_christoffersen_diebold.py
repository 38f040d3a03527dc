"""Christoffersen and Diebold (1996), Figures 3 and 4: what it costs to ignore a changing variance
or an asymmetric loss, by horizon. The study is a simulation and needs no data.
"""

from service import Service, options, show

ALPHA, BETA = 0.2, 0.75
LOSS = {"kind": "linlin", "under": 0.95, "over": 0.05}
STEPS = [1, 2, 5, 10, 20, 50]

parser = options(__doc__)
parser.add_argument("--replications", type=int, default=200_000, help="the paper drew 20,000")
arguments = parser.parse_args()
service = Service(arguments.url, arguments.key)

run = service.run("forecasts", model={"kind": "given", "variance": 1}, losses=[LOSS])
optimum = run["result"]["steps"][0]["optimal"][0]["value"]
print(f"The optimal forecast of a standard normal: {optimum:.4f} (the paper has 1.65).")

# One standard deviation above the unconditional variance of 1. The paper misprints the numerator.
initial_variance = 1 + (2 * ALPHA**2 / (1 - BETA**2 - 2 * ALPHA * BETA - 3 * ALPHA**2)) ** 0.5
parameters = {"omega": 1 - ALPHA - BETA, "alpha1": ALPHA, "beta1": BETA}
run = service.run(
    "simulations",
    label="Christoffersen and Diebold (1996)",
    model={
        "kind": "garch",
        "mean": "zero",
        "parameters": [{"name": name, "value": value} for name, value in parameters.items()],
    },
    initial_variance=initial_variance,
    loss=LOSS,
    horizon=max(STEPS),
    replications=arguments.replications,
)
steps = [run["result"]["steps"][step - 1] for step in STEPS]


def ratios(predictor):
    return [f"{s[predictor]['expected_loss'] / s['gaussian']['expected_loss']:.3f}" for s in steps]


show(
    f"Expected loss over that of the paper's predictor, from a variance of {initial_variance:.4f}",
    ["Step", *STEPS, "The paper's text"],
    [
        ["Pseudo-optimal (Figure 3)", *ratios("pseudo_optimal"), "up to 1.35, tending to 1"],
        ["Conditional mean (Figure 4)", *ratios("mean"), "falling, but not to 1"],
        ["Exact optimum", *ratios("optimal"), "not computed"],
    ],
)
print("The paper draws these ratios and prints no table. Its predictor takes returns to be normal")
print("at every step, which is exact only at the first.")

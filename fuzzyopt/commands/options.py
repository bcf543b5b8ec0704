"""The arguments and options that commands share."""

from typing import Annotated

from typer import Argument, Option

File = Annotated[
    str, Argument(metavar="FILE", help="An instance (.toml), a Pyomo file (.py), or a shipped instance such as sapco.")
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help='Replace a parameter, table or cell: "demand=10 ± 2". Repeatable.'),
]
Json = Annotated[bool, Option("--json", help="Print strict JSON, and nothing else, on stdout.")]
Details = Annotated[
    bool, Option("--details", help="Also print scores, variables, multipliers, proofs, drivers and inputs.")
]
Out = Annotated[str | None, Option("--out", metavar="DIR", help="Write an HTML report, a workbook, CSV and JSON.")]
TableOut = Annotated[str | None, Option("--out", metavar="DIR", help="Write the table as CSV, xlsx and JSON.")]
Alphas = Annotated[str, Option("--alphas", metavar="N|LIST", help="How many levels from 0 to 1, or a list: 0,0.5,1.")]
Outputs = Annotated[
    list[str] | None,
    Option("--outputs", metavar="NAMES", help="The outputs to sweep: cost,share. All of them by default."),
]
Certify = Annotated[bool, Option("--certify", help="Try to prove each end with a global solver.")]
Tolerance = Annotated[
    float | None, Option("--tolerance", help="Add levels until the membership functions are this accurate.")
]
TimeLimit = Annotated[
    float | None,
    Option("--time-limit", metavar="SECONDS", help="Finish in about this long, with the best found so far."),
]
Workers = Annotated[int, Option("--workers", min=1, metavar="N", help="Sweep on this many processes.")]
Seed = Annotated[int, Option("--seed", help="The seed of the search's random starts.")]
IpoptOnly = Annotated[bool, Option("--ipopt-only", help="Solve each scenario afresh with IPOPT, which is slower.")]
Criterion = Annotated[
    str, Option("--criterion", metavar="NAME", help="signed_distance, graded_mean, worst_case or most_possible.")
]
Necessity = Annotated[float, Option("--necessity", help="Keep the constraints in the whole cut at level 1 - this.")]
Optimism = Annotated[float, Option("--optimism", help="The weight of the better end of each cut, from 0 to 1.")]
Method = Annotated[
    str | None,
    Option("--method", metavar="NAME", help="max_min, weighted or torabi_hassini; werners, zimmermann or verdegay."),
]
Today = Annotated[
    list[str] | None, Option("--plan", metavar="PLAN", help="Today's plan to compare with, as evaluate takes it.")
]
Recourse = Annotated[
    list[str] | None, Option("--recourse", metavar="NAMES", help="The variables that adapt to each scenario.")
]
Defuzzify = Annotated[
    str,
    Option("--defuzzify", metavar="WHAT", help="objective, or parameters to defuzzify those first and solve once."),
]
Compare = Annotated[bool, Option("--compare", help="Show the model's closed form beside the solver.")]
ClosedForm = Annotated[bool, Option("--closed-form", help="Sweep by the model's closed form, without a solver.")]

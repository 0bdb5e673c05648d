"""Run the simulation studies and rewrite docs/evidence/validation.md and docs/evidence/papers.md.

python benchmarks/validate.py [--resume] [SCENARIO ...]

Naming scenarios runs only those, and rewrites only their tables.

The rows for the papers' own data need CUTLENS_REFERENCE_DATA, the folder that holds them; without it they
are left as they stand.
"""

import math
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import published
from doc_tables import EVIDENCE, fill, table
from noise_tables import noisy_cutpoints, open_intervals, subgroup_cutoffs
from validation_runs import PLAN, Results, failures, ours, runs, simulate

import cutlens
from cutlens.audit.catalogue import SCENARIOS

PROPOSALS = ("uniform", "normal", "exponential", "naive")


def beside(row: dict, figure: str, paper: float, paper_runs: int, scale: float, digits: int = 0) -> str:
    """Ours, then the paper's; bold if they are over three Monte Carlo errors of their difference apart."""
    value, error = scale * row[figure]["value"], scale * row[figure]["mc_error"]
    if math.isnan(paper):
        return f"{value:.{digits}f}"
    if figure in ("rate", "coverage"):
        pooled = (value + paper) / 2 / scale
        error = scale * math.sqrt(pooled * (1 - pooled) / row["runs"])
    apart = abs(value - paper) > 3 * error * math.sqrt(1 + row["runs"] / paper_runs) + 0.5 * 10**-digits
    text = f"{value:.{digits}f} ({paper:.{digits}f})"
    return f"**{text}**" if apart else text


def hinge(results: Results, paper: list[list[float]]) -> str:
    wanted = [
        *((name, "bias", 1000) for name in ("cutpoint", "marker", "interaction")),
        *((name, "sd", 1000) for name in ("cutpoint", "marker")),
        ("Wald interval covers the cutpoint", "rate", 100),
        *((name, "coverage", 100) for name in ("marker", "interaction")),
        ("interaction significant", "rate", 100),
    ]
    rows = [
        [
            ", ".join(part.split("=")[1] for part in case.split(", ")),
            *(
                beside(found[name], figure, value, 600, scale)
                for (name, figure, scale), value in zip(wanted, printed, strict=True)
            ),
            ours(found["cutpoint"], "coverage"),
        ]
        for (case, found), printed in zip(results.items(), paper, strict=True)
    ]
    header = [
        "β₂, β₃, c",
        "Bias c",
        "Bias β₂",
        "Bias β₃",
        "SD c",
        "SD β₂",
        "Wald cover c",
        "Cover β₂",
        "Cover β₃",
        "Power",
        "Profile cover c",
    ]
    return table(header, rows)


def wrong_shape(results: Results) -> str:
    rows = [
        [
            case,
            *(
                beside(found[name], "bias", value, 600, 100)
                for name, value in zip(("cutpoint", "marker", "interaction"), printed, strict=True)
            ),
        ]
        for (case, found), printed in zip(results.items(), published.WRONG_SHAPE, strict=True)
    ]
    return table(["Truth", "Bias c", "Bias β₂", "Bias β₃"], rows)


def root_failures(results: Results) -> str:
    cases, rows = list(results), []
    for k, printed in enumerate(published.ROOT_FAILURES):
        found = [
            results[case][name]
            for name in ("corrected score has no appropriate root", "conditional score fails")
            for case in cases[4 * k : 4 * k + 4]
        ]
        rows.append(
            [
                cases[4 * k].rsplit(",", 1)[0],
                *(
                    beside(row, "rate", value, 1000, 100, 1)
                    for row, value in zip(found, printed, strict=True)
                ),
            ]
        )
    return table(
        [
            "Design",
            *(f"{score}, n = {n}" for score in ("Corrected", "Conditional") for n in (100, 200, 400, 800)),
        ],
        rows,
    )


def estimators(results: Results, paper: list[list[float]], names: dict[str, int]) -> str:
    """Two rows a design. `names` gives each quantity's first column in the paper's rows."""
    rows = []
    for (case, found), printed in zip(results.items(), paper, strict=True):
        biases, sds = [case.replace("censoring=", "").replace("two covariates, ", ""), "bias"], ["", "SD"]
        for name, k in names.items():
            if name.endswith("fails"):
                biases.append(beside(found[name], "rate", printed[k], 1000, 100, 1))
                sds.append("")
            else:
                biases.append(beside(found[name], "bias", printed[k], 1000, 1000))
                sds.append(beside(found[name], "sd", printed[k + 1], 1000, 1000))
        rows += [biases, sds]
    return table(["Design", "Figure", *(name.capitalize() for name in names)], rows)


def coverage(results: Results) -> str:
    rows = [
        [
            case,
            runs(results[case]),
            *(
                beside(results[case][name], "rate", value, 1000, 100, 1)
                for name, value in zip(("chi_square", "calibrated", "wald"), printed, strict=True)
            ),
        ]
        for case, printed in zip(results, published.COVERAGE, strict=True)
    ]
    return table(["Design", "Runs", "χ² inversion", "Calibrated", "Wald"], rows)


def goodness_of_fit(results: Results) -> str:
    rows = [[case, ours(found["rejects"], "rate")] for case, found in results.items()]
    return table(["Design", "Rejects (%)"], rows)


def joint_wald(results: Results) -> str:
    rows = [
        [
            case,
            runs(found),
            *(
                beside(found[f"{name} joint Wald"], "rate", value, 1000, 100, 1)
                for name, value in zip(PROPOSALS, printed, strict=True)
            ),
            ours(found["uniform dropped a candidate"], "rate"),
        ]
        for (case, found), printed in zip(results.items(), published.JOINT_WALD, strict=True)
    ]
    return table(["Design", "Runs", *map(str.capitalize, PROPOSALS), "Lost a candidate"], rows)


def subgroup_checks(results: Results) -> str:
    rows = [
        [
            case.removesuffix(", without the true cutpoint"),
            name,
            *(
                ours(found[f"{name} {test}"], "rate")
                for test in ("joint Wald", "sup_score", "procedure_a", "procedure_b")
            ),
            *(ours(found[f"{name} {term}"], "median_bias", 1, 3) for term in ("slope", "effect")),
            *(ours(found[f"{name} {term}"], "coverage") for term in ("slope", "effect")),
        ]
        for case, found in results.items()
        if ", with " not in case
        for name in PROPOSALS
    ]
    header = [
        "Design",
        "Method",
        "Joint Wald",
        "Sup-score",
        "A",
        "B",
        "Median bias β₂",
        "Median bias β₃",
        "Cover β₂",
        "Cover β₃",
    ]
    return table(header, rows)


def subgroup_estimates(results: Results) -> str:
    """Beside the paper's figures for candidates without the true cutpoint. The truth is 1 throughout."""
    rows = []
    for k, (n, name) in enumerate((n, name) for n in (500, 1000) for name in PROPOSALS):
        quantities = {
            "Slope, with no effect": results[f"n={n}, effect=0"][f"{name} slope"],
            "Treatment effect": results[f"n={n}, effect=1"][f"{name} effect"],
            "Cutpoint": results[f"n={n}, effect=1"][f"{name} cutpoint"],
        }
        for j, (quantity, row) in enumerate(quantities.items()):
            median, sd, covered = published.ESTIMATES[k][3 * j : 3 * j + 3]
            cells = [beside(row, "median_bias", median - 1, 1000, 1, 2), beside(row, "sd", sd, 1000, 1, 2)]
            rows.append([n, name, quantity, *cells, beside(row, "coverage", covered, 1000, 100)])
    return table(["Patients", "Method", "Estimate of", "Median bias", "SD", "Coverage"], rows)


def sizes(results: Results) -> str:
    names = ("marker_effect", "interaction", "nonlinearity")
    rows = [
        [
            case,
            *(
                f"{ours(found[name], 'rate')} [{ours(found[f'{name}, uncorrected'], 'rate', digits=0)}]"
                if name in found
                else "–"
                for name in names
            ),
            failures(found),
        ]
        for case, found in results.items()
    ]
    return table(["Design", "Marker effect", "Interaction", "Nonlinearity", "Failed"], rows)


def step_interval(results: Results) -> str:
    rows = [
        [
            case,
            ours(found["cutpoint"], "coverage"),
            ours(found["cutpoint"], "width", 0.5, 2),
            ours(found["likelihood-ratio interval covers"], "rate"),
        ]
        for case, found in results.items()
    ]
    return table(
        ["Truth", "Coverage", "Median width (SDs of the marker)", "Coverage of the χ² interval, not used"],
        rows,
    )


def optimism(results: Results) -> str:
    rows = [
        [
            case,
            *(f"{ours(row, 'bias', 1, 3)} ± {row['bias']['mc_error']:.3f}" for row in found.values()),
            failures(found),
        ]
        for case, found in results.items()
    ]
    return table(["Truth", "Apparent", "Optimism-corrected", "Cross-validated", "Failed"], rows)


def real_data(folder: Path) -> str:
    def listed(values: object, digits: int = 3) -> str:
        return ", ".join(f"{value:.{digits}f}" for value in np.ravel(values))

    roles = {"time": "time", "event": "status", "marker": "ap", "treatment": "trt", "transform": "log"}
    fit = cutlens.analyze(folder / "prostate_505.csv", "hinge", **roles, resamples=0).fit
    parts = [fit.terms[1], fit.terms[0], fit.terms[2], fit.cutpoint]
    men = pd.read_csv(folder / "framingham.csv")
    men = men.assign(
        first=np.log((men.SBP21 + men.SBP22) / 2 - 50), second=np.log((men.SBP31 + men.SBP32) / 2 - 50)
    )
    roles = {
        "outcome": "FIRSTCHD",
        "treatment": "SMOKE",
        "marker": "first",
        "replicates": ["second"],
        "resamples": 0,
    }
    searched, fixed = (cutlens.analyze(men, "subgroup-test", **roles, cutpoint=cut) for cut in (None, 3.1))
    rows = [
        [
            "Liu & Chen, Table 4: marker, treatment, interaction, c",
            listed([part.estimate for part in parts]),
            "0.351, 0.056, -0.256, 1.857",
        ],
        ["Their standard errors", listed([part.se for part in parts]), "0.088, 0.157, 0.091, 0.686"],
        ["Ma & Yin, Framingham: error SD", listed(searched.study.sample.error.sd), "0.08"],
        ["Joint Wald statistic, 5 df", listed(searched.fit.tests["joint_wald"].statistic, 2), "12.02"],
        [
            "Coefficients at c = 3.1",
            listed([term.estimate for term in fixed.fit.terms], 2),
            "-14.69, 2.68, 0.53",
        ],
        ["Their variances", listed([term.se**2 for term in fixed.fit.terms]), "3.49, 0.170, 0.0636"],
        ["Cutpoint, by the score statistic", listed(searched.fit.score_cutpoint, 2), "3.1"],
        ["By the Wald statistic", listed(searched.fit.wald_cutpoint, 2), "–"],
        ["By the likelihood, as reported", listed(searched.fit.cutpoint.estimate, 2), "–"],
    ]
    return table(["Quantity", "Cutlens", "Paper"], rows)


def makers() -> dict[str, tuple[str, Callable[[Results], str]]]:
    """For each table, the scenario that it shows and the function that writes it."""
    shared = {
        "ideal": 0,
        "naive": 2,
        "calibration": 4,
        "conditional fails": 6,
        "conditional": 7,
        "corrected fails": 9,
        "corrected": 10,
    }
    orders = {
        "augmented, order 3": 14,
        "augmented, orders 1 and 3": 14,
        "augmented, order 4": 16,
        "augmented, orders 1 and 4": 16,
    }
    two = {"augmented, first element": 12, "augmented, first row": 14, "augmented": 16}
    searches = {"conditional, the paper's search alone fails": 6, "conditional, the paper's search alone": 7}
    one_covariate = partial(estimators, paper=published.ONE_COVARIATE)
    two_covariates = partial(estimators, paper=published.TWO_COVARIATES)
    unconditional = {name: column for name, column in shared.items() if "conditional" not in name}
    conditional = searches | {"conditional fails": 6, "conditional": 7}
    return {
        "hinge": ("hinge", partial(hinge, paper=published.HINGE)),
        "softplus": ("hinge-softplus", partial(hinge, paper=published.SOFTPLUS)),
        "wrong-shape": ("wrong-shape", wrong_shape),
        "root-failures": ("root-failures", root_failures),
        "one-covariate": ("noisy-cox", partial(one_covariate, names=shared | {"augmented": 12})),
        "higher-orders": ("noisy-cox", partial(one_covariate, names=orders)),
        "two-covariates": ("noisy-cox-two", partial(two_covariates, names=unconditional | two)),
        "two-conditional": ("noisy-cox-two", partial(two_covariates, names=conditional)),
        "coverage": ("noisy-cox-coverage", coverage),
        "goodness-of-fit": ("goodness-of-fit", goodness_of_fit),
        "joint-wald": ("subgroup-tests", joint_wald),
        "subgroup-checks": ("subgroup-tests", subgroup_checks),
        "subgroup-estimates": ("subgroup-estimates", subgroup_estimates),
        "subgroup-skewed": ("subgroup-skewed", subgroup_checks),
        "search-tests": ("search-tests", sizes),
        "step-interval": ("step-interval", step_interval),
        "optimism": ("optimism", optimism),
        "noisy-cutpoint": ("noisy-cutpoint", noisy_cutpoints),
        "noisy-cutpoint-null": ("noisy-cutpoint-null", sizes),
        "noisy-cutpoint-stress": ("noisy-cutpoint-stress", noisy_cutpoints),
        "noisy-yes-no": ("noisy-yes-no", noisy_cutpoints),
        "noisy-yes-no-null": ("noisy-yes-no-null", sizes),
        "subgroup-cutoff": ("subgroup-cutoff", subgroup_cutoffs),
        "subgroup-everyone": ("subgroup-everyone", open_intervals),
    }


def main() -> None:
    named = [word for word in sys.argv[1:] if word != "--resume"]
    plan = [(SCENARIOS[name], pattern, count) for name, pattern, count in PLAN if name in named or not named]
    found = simulate(plan, resume="--resume" in sys.argv)
    parts = {key: make(found[name]) for key, (name, make) in makers().items() if name in found}
    if folder := os.environ.get("CUTLENS_REFERENCE_DATA"):
        parts["real-data"] = real_data(Path(folder))
    for page in ("validation.md", "papers.md"):
        text = (EVIDENCE / page).read_text(encoding="utf-8")
        fill(page, {key: part for key, part in parts.items() if f"<!-- {key} -->" in text})


if __name__ == "__main__":
    main()

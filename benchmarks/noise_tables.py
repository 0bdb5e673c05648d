"""The tables of docs/evidence/validation.md on cutpoints corrected for error."""

from doc_tables import table
from validation_runs import Results, failures, ours, runs


def _percent_bias(row: dict) -> str:
    return ours(row, "median_bias", 100 / row["truth"])


def _design(case: str) -> str:
    return case.replace("n=", "").replace("reliability=", "")


def noisy_cutpoints(results: Results) -> str:
    def bias(row: dict) -> str:
        # The true marker's SD is 2.
        return (
            ours(row, "median_bias", 0.5, 3) if row["quantity"].endswith("cutpoint") else _percent_bias(row)
        )

    names = ("marker", "interaction", "cutpoint")
    rows = [
        [
            _design(case),
            *(f"{bias(found[name])} [{bias(found[f'ordinary {name}'])}]" for name in names),
            *(ours(found[name], "coverage") for name in names),
            failures({name: found[name] for name in names}),
        ]
        for case, found in results.items()
    ]
    biases = ["Marker, % bias", "Interaction, % bias", "Cutpoint bias, SDs"]
    return table(["Design", *biases, *(f"Cover {name}" for name in names), "Failed"], rows)


def subgroup_cutoffs(results: Results) -> str:
    def bias(row: dict) -> str:
        return ours(row, "median_bias", 1, 3)

    rows = [
        [
            _design(case),
            f"{bias(found['cutpoint'])} [{bias(found['score cutpoint'])}]",
            _percent_bias(found["effect"]),
            *(ours(found[name], "coverage") for name in ("cutpoint", "effect")),
            failures(found),
        ]
        for case, found in results.items()
    ]
    header = ["Cutpoint bias, SDs", "Effect, % bias", "Cover cutpoint", "Cover effect", "No effect estimable"]
    return table(["Design", *header], rows)


def open_intervals(results: Results) -> str:
    rows = [[case, runs(found), ours(found["open"], "rate")] for case, found in results.items()]
    return table(["Design", "Runs", "Open"], rows)

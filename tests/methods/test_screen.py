"""A screen of many markers, and the second file that may hold them."""

import json

import numpy as np
import pandas as pd
import pytest
from folders import ROOT
from lifelines import CoxPHFitter
from trials import codes, with_survival

import cutlens
from cutlens.api.cli import main
from cutlens.audit.screens import ScreenDesign
from cutlens.components.state.choices import Source
from cutlens.components.state.workspace import Workspace

NKI = ROOT / "demo_data" / "nki70.csv"
GENES = pd.read_csv(NKI)
ROLES = {"time": "years", "event": "status"}


def by_marker(found):
    return found.to_frame().set_index("marker")


@pytest.fixture(scope="module")
def nki():
    return cutlens.screen(NKI, **ROLES)


def test_the_demo_gives_maxstats_figures(nki):
    keys = nki.to_dict()
    strongest = [(row["marker"], round(row["statistic"], 3)) for row in keys["markers"][:3]]
    assert strongest == [("ZNF533", 4.765), ("PRC1", 4.564), ("QSCN6L1", 4.289)]
    assert keys["markers"][0]["cutpoint"] == pytest.approx(-0.5612, abs=5e-5)
    assert (keys["counts"]["screened"], keys["counts"]["uncorrected"]) == (70, 51)
    assert "of 70 markers survive correction; 51 would have looked significant" in str(nki)
    p = by_marker(nki).p.to_numpy()
    assert by_marker(nki).q.to_numpy() == pytest.approx(
        np.minimum.accumulate((70 * p / np.arange(1, 71))[::-1])[::-1]
    )


@pytest.mark.parametrize("values", ["continuous", "mostly zeros"])
def test_p_values_are_those_of_permutations(values):
    """With 20 events of 200, where the normal approximation is several times too small."""
    rng, low = np.random.default_rng(0), np.arange(1, 201)
    outcome, sorted_marker = np.arange(200) < 20, low if values == "continuous" else np.maximum(low, 160)
    used = (low >= 20) & (low <= 180) & (np.diff(sorted_marker, append=999) > 0)
    shuffles = rng.permuted(np.tile(outcome, (60_000, 1)), axis=1)
    sums = np.cumsum(shuffles - 0.1, axis=1)[:, used]
    maxima = np.abs(sums / np.sqrt(low * (200 - low) / 200 * outcome.var(ddof=1))[used]).max(axis=1)
    for share in (0.05, 0.002):
        extreme = shuffles[np.argsort(maxima)[-round(share * len(maxima))]]
        (row,) = cutlens.screen(
            pd.DataFrame({"y": extreme * 1, "x": sorted_marker}), outcome="y", markers="x"
        ).to_dict()["markers"]
        # The counts move in steps, so the chance of reaching a value and of passing it can be far apart.
        passing, reaching = (np.mean(maxima > row["statistic"] + slack) for slack in (1e-9, -1e-9))
        assert 0.7 * passing < row["p"] < 1.4 * reaching


@pytest.mark.parametrize(
    "design", [ScreenDesign(covariates=True, strata=True), ScreenDesign(covariates=True, yes_no=True)]
)
def test_markers_that_only_follow_the_covariates_keep_the_level(design):
    frame, settings = design.draw(np.random.default_rng(0))
    assert 0.025 < np.mean(cutlens.screen(frame, **settings).to_frame().p <= 0.05) < 0.08
    unadjusted = settings | {"markers": settings["markers"][:50], "covariates": None, "strata": None}
    assert np.mean(cutlens.screen(frame, **unadjusted).to_frame().p <= 0.05) > 0.3


def test_the_interaction_screen_tells_predictive_from_prognostic():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((800, 3)), columns=["prognostic", "predictive", "noise"])
    frame["arm"] = 1 * (rng.random(800) < 0.7)
    settings = {"time": "time", "event": "status", "treatment": "arm", "interaction": True}
    # Apart, since leaving a predictive marker out weakens a prognostic one in the treated arm alone.
    prognostic = with_survival(frame, frame.prognostic - 0.9 * frame.arm, rng)
    assert cutlens.screen(prognostic, **settings).fit.survivors == []
    found = cutlens.screen(with_survival(frame, -1.2 * frame.arm * (frame.predictive > 0), rng), **settings)
    assert found.fit.survivors == ["predictive"]
    assert by_marker(found).lower["predictive"] < -1.2 < by_marker(found).upper["predictive"]
    assert by_marker(found).cutpoint["predictive"] == pytest.approx(0, abs=0.3)


def test_a_marker_with_gaps_uses_its_own_rows_and_its_effect_is_lifelines():
    frame = GENES[[*ROLES.values(), "PRC1", "MELK", "DTL"]].assign(PRC1=GENES.PRC1.mask(GENES.index % 5 == 0))
    found = by_marker(cutlens.screen(frame, **ROLES, covariates="DTL"))
    alone = by_marker(cutlens.screen(frame.dropna(), **ROLES, covariates="DTL")).loc["PRC1"]
    assert found.n.to_dict() == {"PRC1": 115, "MELK": 144}
    assert found.statistic["PRC1"] == pytest.approx(alone.statistic)
    assert found.p["PRC1"] == pytest.approx(alone.p, rel=0.25)
    split = frame.dropna().assign(
        PRC1=lambda f: alone.cutpoint < f.PRC1, status=lambda f: f.status == "event"
    )
    peer = CoxPHFitter().fit(split.drop(columns="MELK"), "years", "status").summary.loc["PRC1"]
    assert [alone.estimate, alone.lower] == pytest.approx([peer["coef"], peer["coef lower 95%"]], abs=1e-4)


def test_order_scale_and_sign_change_nothing(nki):
    changed = GENES.sample(frac=1, random_state=0)
    changed.iloc[:, 2:] = np.exp(-changed.iloc[:, 2:])
    found, first = by_marker(cutlens.screen(changed, **ROLES)), by_marker(nki)
    assert found.statistic[first.index].to_numpy() == pytest.approx(first.statistic.to_numpy())
    assert found.p[first.index].to_numpy() == pytest.approx(first.p.to_numpy(), rel=0.05)
    assert found.estimate[first.index].to_numpy() == pytest.approx(
        -first.estimate.to_numpy(), abs=1e-5, nan_ok=True
    )


def test_every_column_that_is_not_screened_has_its_reason():
    noise = np.random.default_rng(0).standard_normal(144)
    odd = {
        "flat": (1.0, "constant"),
        "sparse": (np.where(GENES.index < 60, noise, np.nan), "mostly missing"),
        "zeros": (noise * (GENES.index < 10), "unsplittable: 93%"),
        "surname": ([f"name {k}" for k in range(144)], "not numbers"),
        "patient_id": (noise, "an identifier"),
        "PFS_MONTHS": (noise, "another outcome"),
        "t2": (GENES.years * 12, "the outcome itself"),
        "counter": (GENES.index, "a row number"),
    }
    genes = dict.fromkeys(["STAT3", "OS9", "TIMELESS", "ID1", "her2_status"], noise)
    frame = GENES.iloc[:, :2].assign(**{name: values for name, (values, _) in odd.items()}, **genes)
    keys = cutlens.screen(frame, **ROLES).to_dict()
    assert {row["marker"] for row in keys["markers"]} == genes.keys()
    assert all(reason in keys["skipped"][name] for name, (_, reason) in odd.items())
    assert "name 0" not in json.dumps(keys)
    assert list(by_marker(cutlens.screen(frame, **ROLES, markers="PFS_MONTHS")).index) == ["PFS_MONTHS"]
    assert "No marker could be screened" in str(cutlens.screen(frame, **ROLES, markers="flat"))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"interaction": True}, "needs a treatment"),
        ({"markers": ["years"]}, "has another role"),
        ({"markers": ["PRC2"]}, "Did you mean “PRC1”"),
        ({"error_sd": 0.1}, "screen does not take error_sd"),
        ({"tme": "years"}, "no setting “tme”"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(cutlens.CutlensError, match=message):
        cutlens.screen(GENES, **ROLES | settings)


IDS = [f"TCGA-AB-{1000 + k}" for k in range(144)]
PATIENTS = GENES.iloc[:, :2].assign(PATIENT_ID=IDS, age=np.arange(144) % 40)
SOME = GENES[["ZNF533", "PRC1", "MELK"]]


def cbioportal():
    """Shuffled, with two patients missing, a stranger, normal tissue and a metastasis."""
    rows = SOME.set_axis([f"{name}-01" for name in IDS])[2:].sample(frac=1, random_state=0).T
    extra = pd.DataFrame(9.0, rows.index, ["TCGA-ZZ-9999-01", f"{IDS[0]}-11", f"{IDS[5]}-06"])
    return (
        extra.join(rows)
        .reset_index(names="Hugo_Symbol")
        .assign(Entrez_Gene_Id=[1, 2, 3])
        .pipe(lambda frame: frame[["Hugo_Symbol", "Entrez_Gene_Id", *frame.columns[1:-1]]])
    )


LAYOUTS = {
    "cBioPortal": lambda: cbioportal(),
    "Xena, through R": lambda: (
        cbioportal().drop(columns="Entrez_Gene_Id").rename(columns=lambda c: c.replace("-", "."))
    ),
    "genes in columns": lambda: SOME.assign(sample=[name.lower() for name in IDS])[2:][["sample", *SOME]][
        ::-1
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_file_of_markers_is_joined_by_id(layout, tmp_path):
    LAYOUTS[layout]().to_csv(tmp_path / "genes.tsv", sep="\t", index=False)
    found = cutlens.screen((PATIENTS, tmp_path / "genes.tsv"), **ROLES)
    expected = cutlens.screen(GENES[2:], **ROLES, markers=list(SOME))
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame())
    assert found.fit.matching.patients_without_markers == tuple(IDS[:2])
    assert found.to_dict()["excluded"] == {"no sample in the markers' file": 2}
    assert ("several_samples" in codes(found)) == (layout != "genes in columns")
    assert IDS[0] not in json.dumps(found.to_dict()) + str(found.tables())


def test_indexes_serve_as_ids_and_strangers_are_refused():
    pair = PATIENTS.set_index("PATIENT_ID"), SOME.set_axis(IDS).T
    assert cutlens.analyze(pair, "step", **ROLES, marker="PRC1", resamples=0).to_dict()["n"] == 144
    with pytest.raises(cutlens.DataError, match="do not share their patients' ids"):
        cutlens.screen((PATIENTS, SOME.rename(index="P{}".format)), **ROLES)


def test_the_command_line(tmp_path, capsys):
    PATIENTS.to_csv(tmp_path / "patients.csv", index=False)
    cbioportal().to_csv(tmp_path / "genes.csv", index=False)
    files = [str(tmp_path / "patients.csv"), f"--marker-file={tmp_path / 'genes.csv'}"]
    flags = ["--time=years", "--event=status", "--marker=PRC1", "--marker=age", "--json"]
    assert main(["screen", *files, *flags, f"--table={tmp_path / 'out.csv'}"]) == 0
    keys = json.loads(capsys.readouterr().out)
    assert [row["marker"] for row in keys["markers"]] == list(pd.read_csv(tmp_path / "out.csv").marker)
    assert (len(keys["markers"]), keys["matching"]["matched"]) == (2, 142)
    assert main(["screen", *files, *flags, f"--table={tmp_path / 'genes.csv'}"]) == 2


def test_progress_can_stop_it():
    def stop(stage, share):
        if stage.startswith("Screening"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cutlens.screen(GENES, **ROLES, progress=stop)


def test_a_marker_taken_from_a_screen_says_so_and_one_chosen_before_does_not(nki):
    workspace = Workspace(Source("genes", GENES))
    workspace.change(**ROLES, marker="DTL")
    assert workspace.screen() is None
    workspace.remember(*workspace.pending.popitem())
    assert workspace.screen().to_dict() == nki.to_dict()
    assert "picked_from_screen" not in codes(workspace.quick(workspace.analysis("step")))
    for marker, said in (("PRC1", "still stands out (q = 0.00"), ("MMP9", "may well be chance")):
        workspace.change(marker=marker)
        saved = cutlens.SavedAnalysis.of(workspace.quick(workspace.analysis("step")))
        caveat = cutlens.SavedAnalysis.from_json(saved.to_json()).run(GENES).presenter.answer().caveats[0]
        assert "picked from 70 markers" in caveat
        assert said in caveat


@pytest.mark.parametrize("genes", [0, 500])
def test_a_batch_that_holds_only_unsplittable_markers(genes):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((100, genes))).add_prefix("gene")
    frame = frame.join(pd.DataFrame(np.eye(100)[:, :5] + np.eye(100)[:, 5:10]).add_prefix("mutation"))
    frame = frame.assign(time=rng.exponential(size=100), status=rng.integers(0, 2, 100))
    found = cutlens.screen(frame, time="time", event="status")
    assert (len(found.to_dict()["markers"]), len(found.to_dict()["skipped"])) == (genes, 5)
    assert "unsplittable" in str(found.tables())


def screened(workspace):
    workspace.screen()
    workspace.remember(*workspace.pending.popitem())
    return workspace.screen()


def test_a_shorter_file_of_markers_does_not_flatter_the_one_that_was_picked():
    table = GENES.assign(id=[f"P{k}" for k in range(len(GENES))])
    patients = table[["id", *ROLES.values()]]

    def file_of(frame):
        return Source("file.csv", frame.to_csv(index=False).encode())

    workspace = Workspace(file_of(patients))
    workspace.join(file_of(table.drop(columns=list(ROLES.values()))))
    workspace.change(**ROLES)
    first = screened(workspace).fit.markers["TGFB3"]
    workspace.change(marker="TGFB3")
    workspace.join(file_of(table[["id", "TGFB3", "DTL", "MMP9"]]))
    assert screened(workspace).fit.markers["TGFB3"].q < 0.05 < first.q
    analysis = workspace.analysis("step")
    assert analysis.screened_from == 70
    assert analysis.screened_q >= first.q


def test_a_pick_without_its_q_still_shrinks_the_rule_and_other_data_lose_the_q():
    def step(**picked):
        return cutlens.analyze(GENES, "step", **ROLES, marker="TGFB3", resamples=0, **picked)

    plain, picked = step().rule, step(screened_from=70).rule
    assert picked.contents.screened
    assert picked.events_needed > 1.5 * plain.events_needed
    saved = cutlens.SavedAnalysis.of(step(screened_from=70, screened_q=0.096))
    assert "q = 0.096" in str(saved.run(GENES))
    elsewhere = str(saved.run(GENES[:100]))
    assert "picked from 70 markers" in elsewhere
    assert "q = " not in elsewhere

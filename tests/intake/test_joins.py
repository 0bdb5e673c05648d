"""A patient gets their own marker: the right ids, the right tissue and the right column."""

import gzip

import numpy as np
import pandas as pd
import pytest
from files import CLEAN, DIGEST
from trials import TREATED, codes

import cutlens
from cutlens.components.state.choices import Source
from cutlens.components.state.opening import opened, try_on
from cutlens.components.state.workspace import Workspace
from cutlens.intake.formats.reader import read_table

PATIENTS, COUNT = CLEAN.drop(columns="marker"), np.arange(1, 61)
ORDER = np.random.default_rng(0).permutation(60)
IDS = np.array([f"P{k:03}" for k in COUNT])
BARCODES = np.array([f"TCGA-AB-{1000 + k}" for k in COUNT])
LONG = 83_000 + COUNT


def laboratory(**ids):
    """The markers in another order, beside these ids of the patients."""
    return pd.DataFrame(ids | {"marker": CLEAN.marker}).iloc[ORDER].reset_index(drop=True)


def numbered(frame, name):
    return frame.assign(**{name: COUNT})[[name, *frame.columns]]


def analysed(data, **settings):
    return cutlens.analyze(data, "step", **TREATED | settings, resamples=0)


def said(result, code):
    return next(notice.message for notice in result.warnings if notice.code == code)


@pytest.mark.parametrize("counter", ["No.", "id", "sample_id", "序号", "Unnamed: 0"])
@pytest.mark.parametrize(
    ("ours", "theirs", "ids"),
    [
        ("patient_id", "patient_id", IDS),
        ("patient_id", "Patient", IDS),
        ("SEQN", "SEQN", LONG),
        ("Akte", "Akte", LONG),
        ("Akte", "dossier", LONG * 7),
        ("patient_id", "patient_id", COUNT),
        ("patient_id", "patient_id", COUNT[::-1]),
    ],
)
def test_a_shared_id_is_preferred_to_row_numbers(counter, ours, theirs, ids):
    pair = numbered(PATIENTS.assign(**{ours: ids}), counter), numbered(laboratory(**{theirs: ids}), counter)
    for settings in ({}, {"join_on": ours}):
        result = analysed(pair, **settings)
        assert result.study.digest == DIGEST
        assert f"the patients' “{ours}” and the markers' “{theirs}”" in said(result, "markers_joined")
    assert "joined_by_row_number" not in codes(result)


def test_an_id_that_few_share_still_beats_row_numbers_that_all_do():
    others = np.where(COUNT > 20, np.char.add("Q", IDS), IDS)
    pair = numbered(PATIENTS.assign(mrn=IDS), "id"), numbered(laboratory(mrn=others), "id")
    assert analysed(pair).study.digest == analysed(CLEAN[:20]).study.digest


def test_what_is_no_id_does_not_join_though_both_files_have_it():
    shared = {"batch_no": np.char.add("B", (COUNT % 9).astype(str)), "age": 30 + COUNT % 41}
    shared["drawn"] = [f"2020-{1 + k % 12:02}-{1 + k % 28:02}" for k in COUNT]
    pair = PATIENTS.assign(**shared, id=COUNT), laboratory(**shared, id=COUNT)
    assert analysed(pair).study.digest == DIGEST


def test_join_on_holds_in_either_file_and_is_not_papered_over():
    pair = PATIENTS.assign(Akte=COUNT), numbered(laboratory(patient=COUNT), "sample_id")
    assert analysed(pair, join_on="Akte").study.digest == DIGEST
    assert analysed(pair, join_on="patient").study.digest == DIGEST
    strangers = numbered(laboratory(patient_id=COUNT + 500), "sample_id")
    with pytest.raises(cutlens.DataError, match="do not share"):
        analysed((PATIENTS.assign(patient_id=COUNT), strangers), join_on="patient_id")


def test_row_numbers_alone_are_joined_with_a_warning_and_asked_about_in_the_dashboard():
    pair = numbered(PATIENTS, "No."), numbered(CLEAN[["marker"]], "No.")
    result = analysed(pair)
    assert result.study.digest == DIGEST
    assert "each other's markers" in result.presenter.answer().caveats[0]
    patients, markers = (Source("file.csv", frame.to_csv(index=False).encode()) for frame in pair)
    workspace = Workspace(patients)
    workspace.join(markers)
    with pytest.raises(cutlens.ChoiceNeededError, match="numbers its own rows") as asked:
        workspace.study()
    workspace.change(join_on=asked.value.choices[0])
    assert workspace.study().digest == DIGEST
    workspace.join(markers)
    assert workspace.settings.join_on is None


def with_normal_tissue(**labels):
    """Two thirds have a row of normal tissue before the tumour's, and the first row is a stranger's."""
    rows = [0, *range(1, 41), *range(60)]
    frame = CLEAN.iloc[rows].reset_index(drop=True)
    is_normal = np.arange(101) < 41
    frame.loc[is_normal, "marker"] = -5.0
    frame.loc[0, "time"] = 77.0
    patients = ["TCGA-ZZ-0000", *BARCODES[rows[1:]]]
    kinds = {name: np.where(is_normal, *pair) for name, pair in labels.items()}
    if kinds:
        return frame.assign(patient=np.char.replace(patients, "TCGA", "P"), **kinds)
    return frame.assign(sample=np.char.add(patients, np.where(is_normal, "-11A", "-01A")))


@pytest.mark.parametrize(
    "labels",
    [
        {},
        {"sample_type": ("Solid Tissue Normal", "Primary Tumor")},
        {"tissue": ("N", "T")},
        {"组织类型": ("癌旁", "癌")},
    ],
)
def test_normal_tissue_is_not_taken_for_the_tumour(labels):
    frame = with_normal_tissue(**labels)
    with pytest.raises(cutlens.ChoiceNeededError, match="normal tissue"):
        analysed(frame)
    for settings in ({"repeats": "first"}, {"normal_tissue": "exclude"}):
        result = analysed(frame, **settings)
        assert (result.study.digest, result.study.excluded) == (DIGEST, {"normal tissue": 41})
    assert "normal_tissue_kept" in codes(analysed(frame, repeats="keep"))


def test_normal_tissue_in_a_file_of_markers():
    samples = with_normal_tissue()
    genes = samples.set_index("sample")[["marker"]].T
    assert analysed((samples.drop(columns="marker"), genes), repeats="first").study.digest == DIGEST
    listed = with_normal_tissue(tissue=("normal", "tumour"))[["patient", "tissue", "marker"]]
    assert analysed((PATIENTS.assign(patient=listed.patient[41:].to_numpy()), listed)).study.digest == DIGEST


def test_a_study_of_tumours_against_normal_tissue_keeps_both():
    frame = CLEAN.assign(tissue=np.where(CLEAN.status, "tumour", "normal"))
    assert cutlens.analyze(frame, "step", outcome="status", marker="marker", resamples=0).to_dict()["n"] == 60


def matrix(path, ids, measures, form):
    """The last of the `measures` holds the readings."""
    columns = [(sample, measure) for sample in ids for measure in measures]
    header = [["gene", *(form.format(*column) for column in columns)]]
    if form == "{0}":
        header.append(["feature", *(measure for _, measure in columns)])
    values = np.column_stack([*[np.linspace(0, 1, 60)] * (len(measures) - 1), CLEAN.marker]).ravel()
    rows = [[gene, *map(str, values)] for gene in ("marker", "other", "third")]
    path.write_text("\n".join("\t".join(row) for row in [*header, *rows]))
    return path


@pytest.mark.parametrize("form", ["{0}", "{0}.{1}", "{0} {1}", "{1} {0}"])
@pytest.mark.parametrize(("ids", "tail"), [(IDS, ""), (BARCODES, "-01A-01R-0001-13")])
def test_of_several_columns_for_a_sample_the_readings_are_taken_or_asked_for(form, ids, tail, tmp_path):
    patients, samples = PATIENTS.assign(id=ids), np.char.add(ids, tail)
    result = analysed((patients, matrix(tmp_path / "a", samples, ["detection_p", "signal"], form)))
    assert result.study.digest == DIGEST
    assert "“signal” was read" in said(result, "markers_joined")
    pair = patients, matrix(tmp_path / "b", samples, ["counts", "rpkm"], form)
    with pytest.raises(cutlens.ChoiceNeededError) as asked:
        analysed(pair)
    assert (asked.value.option, asked.value.choices) == ("measure", ("counts", "rpkm"))
    assert analysed(pair, measure="rpkm").study.digest == DIGEST


@pytest.fixture
def series(tmp_path):
    """The first sample has no grade, so its later characteristics stand a line early."""
    accessions = [f"GSM{900 + k}" for k in COUNT]
    traits = [
        [*["grade: 2"] * bool(k), *(f"{name}: {row[name]}" for name in PATIENTS), *[""] * (not k)]
        for k, row in CLEAN.iterrows()
    ]
    lines = [
        ["!Series_title", "Simulated"],
        ["!Sample_title", *IDS],
        ["!Sample_geo_accession", *accessions],
        *(["!Sample_characteristics_ch1", *line] for line in zip(*traits, strict=True)),
        ["!series_matrix_table_begin"],
        ["ID_REF", *accessions],
        ["marker", *CLEAN.marker],
        ["probe", *COUNT[ORDER]],
        ["!series_matrix_table_end"],
    ]
    text = "\n".join("\t".join([line[0], *(f'"{cell}"' for cell in line[1:])]) for line in lines)
    (tmp_path / "series.gz").write_bytes(gzip.compress(text.encode()))
    return tmp_path / "series.gz"


def test_a_geo_series_matrix_alone_or_as_the_markers(series):
    assert analysed(series).study.digest == DIGEST
    assert read_table(series).names[:2] == ["geo_accession", "title"]
    for ids in (IDS, [f"GSM{900 + k}" for k in COUNT]):
        pair = PATIENTS.assign(sample=ids), series
        assert analysed(pair).study.digest == DIGEST
        assert set(cutlens.screen(pair, time="time", event="status").to_frame().marker) == {"marker", "probe"}


NAMES = np.char.add("Name ", (COUNT // 2 * 2 - (COUNT > 6) * (COUNT % 2)).astype(str))


@pytest.mark.parametrize(
    "other",
    [
        {"name": NAMES},
        {"biobank_id": np.where(COUNT < 15, np.char.add("B", LONG.astype(str)), "")},
        {"wbc": 4000 + 100 * (COUNT % 55)},
    ],
    ids=["namesakes", "sparse", "a count of cells"],
)
@pytest.mark.parametrize("name", ["patient_id", "id"])
def test_a_complete_id_beats_a_poorer_one_that_agrees_with_it(other, name):
    pair = PATIENTS.assign(**other, **{name: COUNT}), laboratory(**other, **{name: COUNT})
    assert analysed(pair).study.digest == DIGEST


def test_a_running_label_is_a_row_number_too():
    label, ids = np.char.add("S", COUNT.astype(str)), np.char.add("BC-", (LONG * 7)[ORDER].astype(str))
    assert (
        analysed((PATIENTS.assign(No=label, Akte=ids), laboratory(Akte=ids).assign(No=label))).study.digest
        == DIGEST
    )
    alone = analysed((PATIENTS.assign(No=label), CLEAN[["marker"]].assign(No=label)))
    assert "joined_by_row_number" in codes(alone)


def test_an_id_with_several_draws_beats_row_numbers_and_the_answer_says_that_the_first_was_taken():
    draws = pd.concat([laboratory(Akte=IDS), *[laboratory(Akte=IDS).assign(marker=0.0)] * 3])
    result = analysed((numbered(PATIENTS.assign(Akte=IDS), "No"), draws.assign(No=range(1, 241))))
    assert result.study.digest == DIGEST
    assert "comes first" in result.presenter.answer().caveats[0]


def test_ids_that_start_afresh_at_each_centre_are_joined_within_it():
    ids = {"site": np.array(["A", "B", "C"])[(COUNT - 1) // 20], "subject_id": 1000 + COUNT % 20}
    result = analysed((PATIENTS.assign(**ids), laboratory(**ids)))
    assert result.study.digest == DIGEST
    assert "within each “site”" in said(result, "markers_joined")


def test_a_tumour_with_a_matched_normal_is_a_tumour():
    frame = CLEAN.assign(sample_type=np.resize(["Tumor only", "Tumor + matched normal"], 60))
    assert analysed(frame).study.digest == DIGEST


def test_another_file_of_markers_keeps_the_study_but_no_answer_about_the_last_one():
    def source(frame):
        return Source("file.csv", frame.to_csv(index=False).encode())

    workspace = Workspace(source(numbered(PATIENTS.assign(pfs=PATIENTS.time / 2), "No.")))
    workspace.join(source(numbered(CLEAN[["marker"]], "No.")))
    workspace.table()
    workspace.change(time="pfs", join_on="No.", marker="marker")
    picked = workspace.analysis("step").model_copy(update={"screened_from": 9, "screened_q": 0.01})
    workspace = opened(workspace, try_on(workspace, cutlens.SavedAnalysis.of(workspace.quick(picked))))
    assert workspace.analysis("step").screened_q == 0.01
    workspace.join(source(numbered(laboratory(), "No.")))
    assert workspace.findings.picked("marker", workspace.basis)["screened_q"] is None
    with pytest.raises(cutlens.ChoiceNeededError, match="numbers its own rows"):
        workspace.study()
    workspace.join(source(numbered(laboratory().rename(columns={"marker": "crp"}), "No.")))
    workspace.table()
    assert (workspace.settings.time, workspace.settings.marker) == ("pfs", "")

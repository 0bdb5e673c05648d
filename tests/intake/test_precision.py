"""A number is read as it was typed, however a program has stored it."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from files import CLEAN, study, warned
from folders import SAVED
from trials import SURVIVAL, codes, threshold_trial

import cutlens
from cutlens.intake.values.precision import as_typed

TYPED = (
    threshold_trial(n=400).assign(marker=lambda frame: (4.3 + frame.marker / 2).round(1)).round({"time": 3})
)
SINGLE = TYPED.astype({"marker": "float32", "time": "float32"})


def stored(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


FORMS = {
    "float32": SINGLE,
    "nullable": SINGLE.astype({"marker": "Float32"}),
    "widened": SINGLE.astype(float),
    "Stata": stored(lambda file: SINGLE.to_stata(file, write_index=False)),
    "Parquet": stored(SINGLE.to_parquet),
    "every digit": SINGLE.astype(float).to_csv(index=False).encode(),
    "eight digits": SINGLE.astype(float).to_csv(index=False, float_format="%.8g").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_single_precision_is_read_as_typed(form):
    found, expected = study(FORMS[form]), study(TYPED)
    assert np.array_equal(found.measured, expected.measured)
    assert np.array_equal(found.sample.survival.time, expected.sample.survival.time)


def test_a_cutoff_a_validation_and_a_screen_put_the_same_patients_above_it():
    above = np.sum(TYPED.marker > 4.3)
    assert np.sum(SINGLE.marker.astype(float) > 4.3) > above
    result = cutlens.analyze(SINGLE, "step", **SURVIVAL, cutpoint=4.3, resamples=0)
    assert result.to_dict()["cutpoint"]["n_high"] == above
    assert cutlens.validate(result.rule, SINGLE).to_dict()["groups"][1]["n"] == above
    screens = (
        cutlens.screen(frame.assign(other=frame.marker[::-1].to_numpy()), time="time", event="status")
        for frame in (SINGLE, TYPED)
    )
    pd.testing.assert_frame_equal(*(found.to_frame() for found in screens), check_exact=True)


@pytest.mark.parametrize("figures", [1, 4, 6, 7, 8, 9, 17])
def test_numbers_that_were_never_single_are_left_alone(figures):
    rng = np.random.default_rng(figures)
    drawn = rng.standard_normal((200, 30)) * 10.0 ** np.arange(-12, 18)
    values = np.char.mod(f"%.{figures}g", drawn).astype(float)
    assert np.array_equal(as_typed(values), values)


def test_computed_values_in_single_precision_are_left_alone_and_seven_figures_are_restored():
    computed = np.random.default_rng(0).lognormal(size=200).astype("float32").astype(float)
    assert np.array_equal(as_typed(computed), computed)
    typed = np.round(1000 + 100 * computed, 3)
    assert np.array_equal(as_typed(typed.astype("float32").astype(float)), typed)


def test_an_old_rule_at_a_reading_in_single_precision_keeps_that_reading_below_it():
    document = json.loads((SAVED / "rule-1.json").read_text())
    for cut in (float(np.float32(62.1)), 62.099998):
        document["rule"]["cutpoints"] = [cut]
        assert cutlens.Rule.from_json(json.dumps(document)).cutpoints == (62.1,)


def test_the_zeros_of_a_sas_transport_file_are_zeros():
    clean = CLEAN.assign(marker=CLEAN.marker.clip(lower=0)).astype(float)
    settings = {"transform": "log", "zero_rule": "exclude"}
    tiny = clean.replace(0.0, 5.397605346934028e-79)
    for data in (tiny, tiny.to_csv(index=False, float_format="%.6g").encode()):
        assert study(data, **settings).digest == study(clean, **settings).digest


def test_times_that_differ_by_rounding_are_tied_and_an_old_saved_analysis_says_so():
    tied = TYPED.assign(time=np.ceil(10 * TYPED.time + 0.5) / 10)
    start = np.random.default_rng(0).uniform(40, 80, 400)
    subtracted = tied.assign(time=start + tied.time - start)
    assert subtracted.time.nunique() > tied.time.nunique()
    found, expected = (
        cutlens.analyze(frame, "step", **SURVIVAL, resamples=0) for frame in (subtracted, tied)
    )
    assert found.to_dict()["loglik"] == pytest.approx(expected.to_dict()["loglik"], abs=1e-9)
    assert "times_tied" not in warned(tied)
    document = json.loads(cutlens.SavedAnalysis.of(found).to_json()) | {"methods_revision": 2}
    assert "method_revised" in codes(cutlens.SavedAnalysis.from_json(json.dumps(document)).run(subtracted))


def test_a_spell_that_starts_within_rounding_of_the_last_ones_end_does_not_overlap_it():
    whole = CLEAN.assign(id=range(60), start=0.3, time=CLEAN.time + 1)
    rows = pd.concat([whole.assign(start=0, time=0.1 + 0.2, status=0), whole])
    assert study(rows, entry="start", patient_id="id").sample.patients == 60

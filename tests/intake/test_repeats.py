"""A patient's rows are recognised by how they behave, and different patients are never called one."""

import numpy as np
import pandas as pd
import pytest
from files import CLEAN, DIGEST, asked, study, warned, workbook

import cutlens
from cutlens.components.state.choices import Source
from cutlens.components.state.workspace import Workspace
from cutlens.demo_data import DEMOS

IDS = np.array([f"P{k:03}" for k in range(60)])
VISITS = 1 + np.arange(60) % 3


def draws(**ids):
    """Each patient has up to three rows, with the same outcome and a new reading."""
    frame = CLEAN.assign(**ids).iloc[np.repeat(np.arange(60), VISITS)]
    later = frame.index.duplicated()
    return frame.assign(marker=frame.marker + later * np.linspace(1, 2, len(frame))).reset_index(drop=True)


def visits(**ids):
    """The time is that of each visit, and the event is at the last."""
    frame = draws(**ids, row=np.arange(60))
    share = (1 + frame.groupby("row").cumcount()) / VISITS[frame.row]
    return frame.assign(time=frame.time * share, status=frame.status * (share == 1)).drop(columns="row")


def typed_once(frame, name):
    return frame.assign(**{name: frame[name].mask(frame[name].duplicated())})


NUMBERS = np.random.default_rng(0).choice(900_000, 60, replace=False)


@pytest.mark.parametrize("ids", [IDS, NUMBERS, np.arange(60) + 1], ids=["text", "numbers", "count"])
@pytest.mark.parametrize("name", ["Akte", "номер", "patient_id"])
@pytest.mark.parametrize("is_typed_once", [False, True])
@pytest.mark.parametrize(("layout", "answer"), [(draws, "first"), (visits, "first-reading")])
def test_an_id_is_known_by_how_it_behaves(ids, name, is_typed_once, layout, answer):
    frame = layout(**{name: ids})
    frame = typed_once(frame, name) if is_typed_once else frame
    content = frame.to_csv(index=False).encode()
    for data in (frame, content):
        assert f"hold only 60 patients, going by “{name}”" in asked(data).question
        assert study(data, repeats=answer).digest == DIGEST


def test_an_id_is_found_beside_a_row_number_and_for_a_yes_no_outcome():
    frame = draws(Akte=IDS).assign(id=range(120))
    assert "going by “Akte”" in asked(frame.sample(frac=1, random_state=0)).question
    assert (
        "going by “Akte”"
        in asked(frame.drop(columns="time"), time=None, event=None, outcome="status").question
    )


def test_an_id_merged_over_a_workbooks_rows():
    frame = typed_once(draws(Akte=IDS), "Akte").fillna("")
    content = workbook({"A": [list(frame), *frame.to_numpy().tolist()]})
    assert "typed once" in asked(content).question


def test_the_first_reading_takes_the_last_follow_up_in_any_order_and_without_a_last_reading():
    frame = visits(id=IDS)
    question, lost = asked(frame), CLEAN.status[VISITS > 1].sum()
    assert question.choices == ("first-reading", "first", "keep")
    assert f"would miss {lost} events" in question.question
    assert f"misses {lost} events" in warned(frame, repeats="first")["repeats_differ"]
    unread = frame.assign(marker=frame.marker.mask(frame.id.duplicated() & (frame.index % 2 == 0)))
    shuffled = unread[unread.time > 0].sample(frac=1, random_state=0)
    assert study(shuffled, repeats="first-reading").digest == study(CLEAN[CLEAN.time > 0]).digest


def test_follow_up_ends_at_the_first_event_though_visits_go_on():
    frame = visits(id=IDS)
    afterwards = frame[(frame.status == 1) & frame.id.duplicated()].assign(time=99.0)
    assert study(pd.concat([frame, afterwards]), repeats="first-reading").digest == DIGEST


def graded(seed):
    """Survivors share a few last days, and a marker with three values."""
    rng = np.random.default_rng(seed)
    grade = rng.integers(1, 4, 200)
    failure, end = np.ceil(rng.exponential(120 / grade**2)), rng.choice([36, 60], 200)
    time = np.minimum(failure, end)
    free = np.where(failure <= end, np.ceil(time * rng.uniform(0.5, 1, 200)), time)
    return pd.DataFrame({"marker": grade, "status": failure <= end, "time": time, "relapse_free": free})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["patient_id", "id", "Akte"])
@pytest.mark.parametrize("ids", [np.arange(200), [f"P{k}" for k in range(200)]], ids=["count", "text"])
def test_patients_with_distinct_ids_are_no_repeats(seed, name, ids):
    frame = graded(seed).assign(**{name: ids})
    assert study(frame, treatment=None).sample.rows == 200
    assert study(frame, treatment=None, patient_id=name).sample.rows == 200


def test_groups_that_share_an_outcome_for_other_reasons_are_no_patients():
    rng = np.random.default_rng(0)
    centre, dead = rng.integers(0, 40, 600), rng.random(600) < 0.08
    time = np.where(dead, rng.integers(1, 300, 600), rng.integers(300, 900, 40)[centre])
    frame = pd.DataFrame({"time": time, "status": dead, "marker": rng.normal(size=600), "Ort": centre})
    frame["cause"] = np.where(dead, np.char.add("C", rng.integers(0, 25, 600).astype(str)), "")
    frame["remark"] = np.where(np.arange(600) % 9 == 0, np.char.add("note ", np.arange(600).astype(str)), "")
    assert study(frame.assign(weeks=time // 7), treatment=None).sample.rows == 600
    diagnosed = frame.assign(status=centre % 2, Ort=np.char.add("D", centre.astype(str)))
    assert study(diagnosed, treatment=None, time=None, event=None, outcome="status").sample.rows == 600


@pytest.mark.parametrize("demo", DEMOS)
def test_no_demo_is_asked_anything(demo):
    workspace = Workspace(Source(demo, DEMOS[demo].load(), demo=demo))
    workspace.change(**DEMOS[demo].settings)
    assert workspace.study().sample.rows


def test_spells_that_are_alike_are_no_repeats_and_may_have_their_id_typed_once():
    whole = CLEAN.assign(id=IDS, start=0.0, time=CLEAN.time + 2)
    rows = pd.concat([whole.assign(time=1.0, status=0, marker=0.0), whole.assign(start=1.0)]).sort_index(
        kind="stable"
    )
    expected = study(rows, entry="start", patient_id="id")
    assert (expected.sample.patients, expected.sample.rows) == (60, 120)
    assert study(typed_once(rows, "id"), entry="start", patient_id="id").digest == expected.digest
    assert study(rows.rename(columns={"id": "Akte"}), entry="start").sample.rows == 120


def test_the_spells_of_pbcseq(reference_data):
    roles = {"time": "stop", "entry": "start", "patient_id": "id", "event": "death"}
    result = cutlens.analyze(
        reference_data / "pbcseq_long.csv",
        "step",
        **roles,
        marker="alp_best_fall_pct",
        cutpoint=40,
        resamples=0,
    )
    term = result.to_dict()["terms"][0]
    assert np.exp([term["estimate"], term["lower"], term["upper"]]) == pytest.approx(
        [0.791, 0.538, 1.163], abs=5e-4
    )


def test_an_id_that_is_merely_often_missing_is_not_typed_once():
    assert study(CLEAN.assign(nhs_number=np.where(np.arange(60) % 3 == 2, "", IDS))).digest == DIGEST


def test_a_file_sorted_by_its_outcome_has_no_repeats_in_its_assay_runs():
    frame = pd.DataFrame({"status": np.arange(300) < 100, "marker": np.sin(np.arange(300))})
    roles = {"time": None, "event": None, "treatment": None, "outcome": "status"}
    assert study(frame.assign(run=np.arange(300) // 20), **roles).sample.rows == 300


def test_an_id_that_follows_the_follow_up_and_one_with_an_outcome_for_each_eye():
    assert "60 patients" in asked(draws(Akte=CLEAN.time.rank(method="first").astype(int))).question
    rng = np.random.default_rng(0)
    traits = {"age": rng.integers(20, 80, 60), "sex": rng.integers(0, 2, 60), "laser": rng.integers(0, 2, 60)}
    eyes = CLEAN.assign(Akte=IDS, **traits).iloc[np.repeat(np.arange(60), 2)]
    assert "60 patients" in asked(eyes.assign(time=rng.random(120), status=rng.integers(0, 2, 120))).question


def test_the_first_reading_goes_by_a_column_of_visits_if_the_status_never_changes():
    frame = draws(id=IDS).assign(visit=lambda frame: frame.groupby("id").cumcount())[::-1]
    assert study(frame, repeats="first-reading").digest == DIGEST
    assert "“visit”" in warned(frame, repeats="first-reading")["first_reading"]


def test_events_that_all_come_late_do_not_make_an_age_an_id():
    rng = np.random.default_rng(0)
    status = rng.integers(0, 2, 400)
    columns = {"time": status + rng.random(400), "marker": rng.random(400), "age": rng.integers(20, 90, 400)}
    assert study(pd.DataFrame(columns).assign(status=status), treatment=None).sample.rows == 400

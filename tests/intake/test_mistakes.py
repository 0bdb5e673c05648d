"""The mistakes of real exports are caught, each can be mended, and clean cohorts raise no alarm."""

import datetime
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from files import CLEAN, DIGEST, ROWS, asked, package, study, warned, workbook, written
from reports import report_html
from trials import TREATED, codes, threshold_trial

import cutlens
from cutlens.api.cli import main
from cutlens.demo_data import DEMOS
from cutlens.intake.roles.guess import guess_roles
from cutlens.intake.table import from_frame

IDS = [f"P{k:03}" for k in range(60)]
DEAD = CLEAN.status == 1
DAYS = CLEAN.assign(time=np.ceil(365 * CLEAN.time + 1))


def twice(frame, rows=60):
    return pd.concat([frame, frame[:rows]], ignore_index=True)


@pytest.mark.parametrize(
    "frame",
    [
        twice(CLEAN),
        twice(CLEAN.assign(note=IDS), 1),
        twice(CLEAN).assign(therapy=["drug"] * 60 + ["radiation"] * 60, line=range(120)),
        twice(CLEAN.assign(case_submitter_id=IDS), 5).assign(treatment_id=range(65)),
        twice(CLEAN.assign(PatientID=IDS), 5).assign(marker=[*CLEAN.marker, 1, 2, 3, 4, 5]),
        twice(CLEAN, 2).assign(mrn=[*IDS, "p000", "P001 "], time=[*CLEAN.time, 9, 9]),
        twice(CLEAN).assign(record_id=range(120)),
        twice(CLEAN.assign(**{"Case #": IDS}), 5).assign(marker=[*CLEAN.marker, 1, 2, 3, 4, 5]),
        twice(CLEAN, 2).assign(
            patient_id=[*IDS, *IDS[:2]], time=[*CLEAN.time, 9, 9], biopsy_site=[1] * 60 + [2] * 2
        ),
        twice(CLEAN, 3).assign(
            sample=[f"TCGA-AA-{k % 60:04}-{1 + 10 * (k >= 60):02}" for k in range(63)],
            marker=[*CLEAN.marker, 1, 2, 3],
        ),
    ],
    ids=[
        "whole rows",
        "one row",
        "no id",
        "GDC",
        "second samples",
        "later visits",
        "numbered",
        "another name",
        "biopsies",
        "tumour and normal",
    ],
)
def test_repeats_are_asked_about(frame):
    assert "hold only 60 patients" in asked(frame).question
    each = study(frame, repeats="first")
    assert (each.digest, sum(each.excluded.values())) == (DIGEST, len(frame) - 60)
    assert "repeats_kept" in warned(frame, repeats="keep")


def test_repeats_do_not_depend_on_order_and_say_when_they_do():
    frame = twice(CLEAN.assign(id=IDS))
    assert study(frame.sample(frac=1, random_state=0), repeats="first").digest == DIGEST
    assert "repeats_differ" not in warned(frame, repeats="first")
    assert "repeats_differ" in warned(frame.assign(marker=np.arange(120.0)), repeats="first")


def test_rows_that_rightly_share_something_are_no_repeats():
    assert study(CLEAN.assign(centre_id=np.arange(60) % 4, family_id=np.arange(60) // 2)).digest == DIGEST
    assert study(CLEAN.assign(site=np.arange(60) // 20, patient_id=np.arange(60) % 20)).digest == DIGEST
    assert study(CLEAN.assign(id=IDS, case_id=np.arange(60) // 3)).digest == DIGEST
    for ids in (
        [f"2019010100000000{k:02}" for k in range(60)],
        [f"1.{k}" for k in range(60)],
        ["unknown"] * 6 + IDS[6:],
    ):
        assert study(CLEAN.assign(mrn=ids)).digest == DIGEST
    whole = DAYS.assign(id=IDS, start=0.0)
    rows = pd.concat([whole.assign(time=whole.time / 2, status=0), whole.assign(start=whole.time / 2)])
    assert study(rows, entry="start", patient_id="id").sample.patients == 60
    assert study(rows, entry="start").sample.rows == 120
    assert "(start, stop]" in asked(rows).question
    assert "spells_as_patients" in warned(rows.assign(stop=rows.time))
    assert asked(twice(rows.assign(stop=rows.time), 4)).option == "repeats"
    assert study(twice(rows, 4), entry="start", patient_id="id", repeats="first").sample.rows == 120


@pytest.mark.parametrize("seed", range(5))
def test_narrow_rows_that_match_by_chance_are_no_repeats(seed):
    rng = np.random.default_rng(seed)
    time = np.minimum(np.ceil(rng.exponential(40, 3000)), 60)
    frame = pd.DataFrame({"time": time, "status": time < 60, "marker": rng.poisson(3, 3000)})
    assert study(frame, treatment=None).sample.rows == 3000
    assert study(frame.assign(days=30 * time, weeks=4 * time), treatment=None).sample.rows == 3000
    echo = frame.assign(marker=time, age=rng.integers(40, 90, 3000))
    assert study(echo, treatment=None).sample.rows == 3000


START = datetime.date(2015, 1, 20)
DATED = DAYS.drop(columns="time").assign(
    start=START, end=[START + datetime.timedelta(days) for days in DAYS.time]
)
SPLIT_DATES = DATED.assign(death_date=DATED.end.where(DEAD), last_seen=DATED.end.where(~DEAD)).drop(
    columns="end"
)
BY_DATE = {"time": None, "start_date": "start"}
GDC = DAYS.drop(columns="time").assign(
    days_to_death=DAYS.time.where(DEAD, "'--"), days_to_birth=-20_000 - DAYS.time
)
EARLIER = DAYS.time.where(~DEAD, DAYS.time // 2)


@pytest.mark.parametrize(
    ("frame", "settings", "second"),
    [
        (SPLIT_DATES, BY_DATE | {"end_date": "death_date"}, "last_seen"),
        (SPLIT_DATES, BY_DATE | {"end_date": "last_seen"}, "death_date"),
        (SPLIT_DATES, BY_DATE | {"end_date": "last_seen", "event": "death_date"}, "death_date"),
        (SPLIT_DATES, BY_DATE | {"end_date": "death_date", "event": "death_date"}, "last_seen"),
        (GDC.assign(last_follow_up=EARLIER), {"time": "days_to_death"}, "last_follow_up"),
        (
            GDC.replace("'--", "0").assign(last_follow_up=DAYS.time * ~DEAD),
            {"time": "days_to_death"},
            "last_follow_up",
        ),
        (GDC.assign(last_follow_up=EARLIER), {"time": "last_follow_up"}, "days_to_death"),
        (GDC.assign(last_follow_up=DAYS.time.where(~DEAD)), {"time": "last_follow_up"}, "days_to_death"),
    ],
)
def test_follow_up_in_two_columns_is_combined(frame, settings, second):
    question = asked(frame, **settings)
    assert (question.option, question.choices) == ("second_time", (second, "none"))
    assert study(frame, **settings, second_time=second).digest == study(DAYS).digest


@pytest.mark.parametrize(
    ("mark", "rows", "answer"), [("Dead", DEAD, "no-event"), (1, DEAD, "no-event"), ("alive", ~DEAD, "event")]
)
def test_a_status_left_blank_for_one_side(mark, rows, answer):
    frame = CLEAN.assign(status=pd.Series(mark, CLEAN.index).where(rows))
    assert asked(frame).choices == (answer, "missing")
    assert study(frame, blank_status=answer).digest == DIGEST


def test_a_status_that_is_missing_for_most_of_the_living():
    assert asked(written("status", {0: "Not applicable", 1: "Dead"}.get)).option == "blank_status"
    frame = CLEAN.assign(status=CLEAN.status.where(DEAD | (CLEAN.index < 8)))
    assert "status_often_blank" in warned(frame)
    assert study(frame, blank_status="no-event").digest == DIGEST


def test_a_placeholder_among_dates_of_death_is_no_death():
    frame = DATED.assign(died=DATED.end.where(DEAD, datetime.date(1900, 1, 1)))
    roles = BY_DATE | {"end_date": "end", "event": "died"}
    with pytest.raises(cutlens.DataError, match="same date"):
        study(frame, **roles)
    assert study(frame, **roles, missing_codes="1900-01-01").digest == study(DAYS).digest
    future = DATED.assign(end=DATED.end.where(DEAD, datetime.date(2099, 12, 31)))
    assert "impossible_follow_up" in warned(future, **BY_DATE, end_date="end")


def test_uneven_losses_are_warned_of_whatever_their_cause():
    frame = pd.concat([CLEAN] * 2).assign(id=range(120), marker=np.arange(120.0))
    for rows, named in ((frame.status == 0, "without the event"), (frame.treatment == 1, "on treatment = 1")):
        lost = frame.assign(marker=frame.marker.mask(rows & (frame.id % 4 > 0)))
        assert named in warned(lost)["uneven_exclusions"]
    assert not warned(frame.assign(marker=frame.marker.mask(frame.id % 3 == 0)))


def status_as(name, no, yes):
    return written("status", {0: no, 1: yes}.get).rename(columns={"status": name})


@pytest.mark.parametrize(
    ("name", "no", "yes"),
    [
        ("Status (0=dead)", 1, 0),
        ("Status (1 = died, 2 = alive)", 2, 1),
        ("status: dead=0 alive=1", 1, 0),
        ("Status [0: death; 1: censored]", 1, 0),
        ("status_0_dead_1_alive", 1, 0),
        ("Relapse (1=yes, 2=no)", 2, 1),
        ("Outcome (0=no relapse, 1=relapse or death)", 0, 1),
        ("death_1_year", 0, 1),
        ("Status (0/1 = dead/alive)", 1, 0),
        ("Status (dead 0)", 1, 0),
        ("Status (1=did not survive)", 0, 1),
        ("Status (1=non-cancer death)", 0, 1),
        ("Status (0=never relapsed)", 0, 1),
        ("Status (0=eventfree)", 0, 1),
        ("Status (1=graft loss, 0=functioning)", 0, 1),
        ("progression_free_survival_status", 0, 1),
        ("survival_status", 0, 1),
    ],
)
def test_a_coding_in_the_header_is_followed(name, no, yes):
    assert study(status_as(name, no, yes), event=name).digest == DIGEST


@pytest.mark.parametrize(
    ("name", "no", "yes"),
    [
        ("Survival", "Yes", "No"),
        ("survival", 1, 0),
        ("Survival status", "Y", "N"),
        ("Alive (1=yes)", 1, 0),
        ("Status (0=metastasis)", 1, 0),
        ("Event free (1=yes)", 1, 0),
        ("Disease-free status", 1, 0),
        ("not_dead", 1, 0),
        ("Status 0 dead", 1, 0),
    ],
)
def test_a_status_that_may_mean_the_opposite_is_asked_about(name, no, yes):
    assert asked(status_as(name, no, yes), event=name).option == "event_value"
    assert study(status_as(name, no, yes), event=name, event_value=yes).digest == DIGEST


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_the_labels_of_a_statistics_file_are_heeded(kind):
    frame = status_as("status", 1, 0)
    assert (
        asked(package(kind, frame, column_labels={"status": "Alive at last visit"})).option == "event_value"
    )
    assert study(package(kind, frame, column_labels={"status": "0 = dead, 1 = alive"})).digest == DIGEST
    assert study(package(kind, frame, variable_value_labels={"status": {0: "Dead"}})).digest == DIGEST
    coded = pd.concat([CLEAN, CLEAN[:1].assign(marker=1597)]).assign(marker=lambda f: f.marker.round())
    labelled = package(kind, coded, variable_value_labels={"marker": {1597: "Not measured"}})
    assert study(labelled).excluded == {"missing marker": int(sum(coded.marker == 1597))}


PERCENT = CLEAN.assign(marker=5 + np.arange(60) * 7 % 61)
HALF = np.arange(60) % 2 == 0


def test_percentages_among_fractions():
    expected = study(PERCENT).digest
    typed = PERCENT.assign(marker=np.where(HALF, PERCENT.marker.map("{}%".format), PERCENT.marker / 100))
    cells = [ROWS[0], *PERCENT.assign(marker=PERCENT.marker / 100).to_numpy().tolist()]
    formatted = workbook({"A": cells}, {(r, 3): "0%" for r in range(1, 30)})
    for data in (typed, typed.to_csv(index=False).encode(), formatted):
        assert asked(data).option == "fractions"
        assert study(data, fractions="percent").digest == expected
    unsigned = PERCENT.assign(marker=PERCENT.marker.where(HALF, PERCENT.marker / 100))
    assert "fractions_mixed" in warned(unsigned)
    assert study(unsigned, fractions="percent").digest == expected
    assert study(typed.assign(marker=typed.marker.where(HALF, PERCENT.marker))).digest == expected
    with pytest.raises(cutlens.DataError, match="a hundred times"):
        study(workbook({"A": [ROWS[0], *PERCENT.to_numpy().tolist()]}, {(r, 3): "0%" for r in range(1, 30)}))


def levels(values, **settings):
    found = study(CLEAN.assign(x=np.resize(np.array(values, dtype=object), 60)), covariates="x", **settings)
    return found.frame.covariates["x"].labels


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["Positive", "POS", "+ve", "neg", "Negative", "Equivocal"], ("Equivocal", "Negative", "Positive")),
        (["M", "male", "F", "Female"], ("Female", "male")),
        (["M", "Male", "F", "Female", "Other"], ("Female", "Male", "Other")),
        (["ER+", "ER positive", "ER-", "ER neg"], ("ER neg", "ER positive")),
        (["Y", "yes", "1", "N", "No", "0"], ("No", "yes")),
        (["Stage II", "stage_2", "II", "Stage III", "3"], ("Stage II", "Stage III")),
        (["pos", "neg", "[Not Evaluated]", "[Unknown]", "'--"], ("neg", "pos")),
        (["-", "+", "++"], ("+", "++", "-")),
        (["ER-", "ER+", "ER- PR+", "ER+ PR+"], ("ER+", "ER+ PR+", "ER-", "ER- PR+")),
        (["5 mg", "10 mg", "Unknown"], ("5 mg", "10 mg", "Unknown")),
    ],
)
def test_spellings_of_one_level_are_merged_and_no_others(values, expected):
    assert levels(values) == expected


def test_a_likely_slip_is_pointed_out_and_can_be_merged():
    values = ["ductal"] * 9 + ["lobular"] * 9 + ["lobullar", "duct"]
    assert "“lobullar” and “lobular”" in warned(CLEAN.assign(x=values * 3), covariates="x")["similar_levels"]
    assert levels(values, similar_levels="merge") == ("ductal", "lobular")
    distinct = ["premenopausal"] * 9 + ["Stage III"] * 9 + ["perimenopausal", "Stage IIII"]
    assert not warned(CLEAN.assign(x=distinct * 3), covariates="x")


def test_words_for_one_status_are_one_status():
    words = [("Alive", "Dead"), ("living", "died"), ("alive", "Deceased")]
    frame = CLEAN.assign(status=[words[k % 3][status] for k, status in enumerate(CLEAN.status)])
    assert study(frame).digest == study(frame, event_value="Dead").digest == DIGEST
    assert study(pd.concat([frame, frame[:1].assign(status="Not Reported")])).digest == DIGEST
    assert "3 states" in asked(frame.replace("died", "relapsed")).question


@pytest.mark.parametrize(
    "scores",
    [
        ["0", "1+", "2+", "3+"],
        ["-", "+", "++", "+++"],
        ["neg", "1 +", "2", "3+"],
        ["none", "IHC 1+", "IHC 2+", "3+"],
        ["–", "1+", "2+", "3+"],
    ],
)
def test_scores(scores):
    assert (
        study(CLEAN.assign(marker=scores * 15)).digest == study(CLEAN.assign(marker=[0, 1, 2, 3] * 15)).digest
    )


def test_a_dash_beside_a_zero_is_asked_about():
    frame = CLEAN.assign(marker=["-", "0", "1+", "2+"] * 15)
    assert asked(frame).option == "dash"
    assert [study(frame, dash=answer).sample.rows for answer in ("zero", "missing")] == [60, 45]


@pytest.mark.parametrize(
    "word",
    [
        "BLQ",
        "ND",
        "<LOD",
        "< LLOQ",
        "not detected",
        "n.d.",
        "[Not Detected]",
        "<LLQ",
        "below detection limit",
    ],
)
def test_words_for_below_a_limit(word):
    frame = CLEAN.assign(marker=[word, *CLEAN.marker[1:]])
    assert "lowest reading" in asked(frame).question
    assert study(frame, limit_rule="half").measured.min() == CLEAN.marker[1:].min() / 2
    assert study(frame, missing_codes=word).excluded == {"missing marker": 1}
    stated = frame.assign(marker=[word, "BLQ (<8)", "<8 (LOD)", "less than 8", *CLEAN.marker[4:]])
    assert sorted(study(stated, limit_rule="half").measured[0])[:4] == [4] * 4


def test_one_unit_is_dropped_and_mixed_ones_are_refused():
    for forms in (["{} ng/mL"], ["{}µg/l", "{} ug/L", "{} mcg/L"], ["{} x10^9/L"]):
        texts = [forms[k % len(forms)].format(value) for k, value in enumerate(CLEAN.marker)]
        assert study(CLEAN.assign(marker=texts)).digest == DIGEST
    with pytest.raises(cutlens.DataError, match="mixes units"):
        study(CLEAN.assign(marker=["3 mg/dL", *CLEAN.marker[1:].map("{} mg/L".format)]))
    with pytest.raises(cutlens.DataError, match="must hold numbers"):
        study(CLEAN.assign(time=["3 weeks", *CLEAN.time[1:]]))


@pytest.mark.parametrize(
    ("column", "value", "settings", "code"),
    [
        ("marker", -1, {}, "likely_missing_code"),
        ("marker", 45424, {}, "date_among_numbers"),
        ("time", 2400, {"time_unit": "months"}, "impossible_follow_up"),
        ("time", 700_000, {}, "impossible_follow_up"),
    ],
)
def test_impossible_values_are_named_and_can_be_declared_missing(column, value, settings, code):
    frame = pd.concat([CLEAN, CLEAN[:1].assign(**{column: value})])
    assert code in warned(frame, **settings)
    assert study(frame, **settings, missing_codes={column: value}).digest == DIGEST


def test_a_scale_that_passes_zero_holds_no_code():
    assert not warned(CLEAN.assign(marker=np.round(np.random.default_rng(0).normal(6, 4, 60)).clip(-2)))


def test_a_placeholder_date_is_named():
    frame = DATED.assign(start=[datetime.date(1900, 1, 1), *DATED.start[1:]])
    assert "years in row 1" in warned(frame, **BY_DATE, end_date="end")["impossible_follow_up"]


@pytest.mark.parametrize("text", ["%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize("stored", [lambda date: date, str])
def test_dates_that_a_spreadsheet_half_swapped(text, stored):
    def opened(date):
        return stored(date.replace(day=date.month, month=date.day)) if date.day <= 12 else date.strftime(text)

    frame, roles = DATED.assign(end=DATED.end.map(opened)), BY_DATE | {"end_date": "end"}
    assert asked(frame, **roles).option == "swapped_dates"
    assert study(frame, **roles, swapped_dates="mend").digest == study(DAYS).digest


def test_answers_reach_the_command_line_the_report_and_the_saved_analysis(tmp_path, capsys):
    path, saved = tmp_path / "twice.csv", tmp_path / "saved.json"
    twice(CLEAN).to_csv(path, index=False)
    command = ["run", "step", str(path), "--time=time", "--event=status", "--marker=marker", "--resamples=0"]
    assert main(command) == 2
    assert "--repeats" in capsys.readouterr().err
    assert main([*command, "--repeats=first", f"--save={saved}"]) == 0
    assert json.loads(saved.read_text())["analysis"]["repeats"] == "first"
    again = cutlens.SavedAnalysis.from_json(saved.read_text()).run(path)
    assert again.to_dict()["n"] == 60
    assert "One row each" in again.tables()["Answers about the file"].to_string()


@pytest.mark.slow
def test_the_report_lists_the_answers():
    result = cutlens.analyze(twice(CLEAN), "step", **TREATED, resamples=0, repeats="first")
    assert "One row each" in report_html(result)


def test_an_analysis_saved_before_a_question_was_asked_still_opens():
    frame = twice(status_as("Survival", "Yes", "No"))
    then = cutlens.analyze(
        frame, "step", **TREATED | {"event": "Survival"}, resamples=0, repeats="keep", event_value="Yes"
    )
    silent = then.analysis.model_copy(update={"repeats": None, "event_value": ()})
    saved = replace(cutlens.SavedAnalysis.of(then), analysis=silent, methods_revision=1)
    now = cutlens.SavedAnalysis.from_json(saved.to_json()).run(frame)
    assert now.to_dict()["terms"] == then.to_dict()["terms"]
    assert {"answer_supplied", "repeats_kept"} <= codes(now)


QUIET = {"event_coding", "arm_coding", "states_pooled", "zeros_under_log"}
COHORTS = {
    "big_1_98": {"time": "time", "event": "event", "treatment": "trt"},
    "framingham": {"outcome": "FIRSTCHD"},
    "gbsg": {"time": "rfstime", "event": "status", "treatment": "hormon"},
    "mgus2": {"time": "etime", "event": "cause", "event_value": 2, "competing_value": 1},
    "mtct": {"outcome": "y"},
    "nhanes_sbp": {"time": "t", "event": "d"},
    "nki70": {"time": "time", "event": "event"},
    "prostate_505": {"time": "time", "event": "status", "treatment": "trt"},
    "rotterdam_node_positive": {"time": "rfstime", "event": "rfs", "treatment": "hormon"},
    "support_sodium": {"time": "time", "event": "event"},
}


def alarms(frame, roles):
    """With each numeric column as the marker."""
    roles = dict.fromkeys(TREATED) | roles
    taken = [value for role, value in roles.items() if role != "marker"]
    others = [*roles.get("covariates", ()), *roles.get("replicates", ())]
    markers = [name for name in frame.select_dtypes("number") if name not in (*taken, *others)]
    assert markers
    return {code for marker in markers[:12] for code in warned(frame, **roles | {"marker": marker})} - QUIET


@pytest.mark.parametrize("demo", DEMOS)
def test_no_false_alarm_on_a_demo(demo):
    settings = {name: value for name, value in DEMOS[demo].settings.items() if name != "screened_from"}
    assert not alarms(DEMOS[demo].load(), settings | {"transform": "none", "curved_covariates": "none"})


@pytest.mark.parametrize("name", COHORTS)
def test_no_false_alarm_on_a_real_cohort(name, reference_data):
    assert not alarms(pd.read_csv(reference_data / f"{name}.csv"), COHORTS[name])


@pytest.mark.parametrize("demo", ["prostate", "gbsg2", "indo_rct", "sodium", "threshold", "responders"])
def test_a_demo_s_roles_are_guessed(demo):
    guessed, settings = guess_roles(from_frame(DEMOS[demo].load())), DEMOS[demo].settings
    roles = ["time", "event", "outcome", "treatment", *(["marker"] if demo != "gbsg2" else [])]
    assert [guessed.get(role) for role in roles] == [settings.get(role) for role in roles]


@pytest.mark.parametrize(
    ("times", "statuses", "expected"),
    [
        (["ptime", "futime"], ["pstat", "death"], ["futime", "death"]),
        (["ptime"], ["death", "pstat"], ["ptime", "pstat"]),
        (["ptime"], ["death"], ["ptime", None]),
        (["DFS_MONTHS", "OS_MONTHS"], ["ER_STATUS", "DFS_STATUS", "OS_STATUS"], ["OS_MONTHS", "OS_STATUS"]),
        (["PFI.time", "OS.time"], ["PFI", "OS"], ["OS.time", "OS"]),
        (
            ["days_to_birth", "days_to_last_follow_up"],
            ["vital_status"],
            ["days_to_last_follow_up", "vital_status"],
        ),
    ],
)
def test_a_time_is_paired_with_its_own_status(times, statuses, expected):
    frame = pd.DataFrame(dict.fromkeys(times, DAYS.time) | dict.fromkeys(statuses, DAYS.status))
    guessed = guess_roles(from_frame(frame))
    assert [guessed.get("time"), guessed.get("event"), guessed.get("marker")] == [*expected, None]


def test_the_marker_is_guessed_only_when_there_is_no_doubt():
    rng = np.random.default_rng(0)
    frame = DAYS.rename(columns={"marker": "hgb"})
    frame = frame.assign(dx=rng.integers(1990, 2010, 60), site=rng.integers(1, 20, 60), pfs_months=CLEAN.time)
    assert guess_roles(from_frame(frame))["marker"] == "hgb"
    assert "marker" not in guess_roles(from_frame(frame.assign(creat=rng.random(60))))


def test_a_few_very_short_follow_ups_are_not_taken_for_fractions():
    frame = threshold_trial(n=60).assign(time=[0.1, 0.2, 0.3, 0.4, *np.linspace(5, 50, 56)])
    assert "fractions_mixed" not in warned(frame)
    assert "fractions_mixed" in warned(frame.assign(marker=frame.time, time=frame.time + 1))
    assert study(frame, fractions="percent").sample.survival.time.min() == 0.1

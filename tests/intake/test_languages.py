"""Statuses, arms, dates and readings as hospitals elsewhere write them."""

import datetime

import numpy as np
import pandas as pd
import pytest
from files import CLEAN, DIGEST, asked, study, warned, written
from trials import TREATED, codes, threshold_trial

import cutlens
from cutlens.components.state.choices import Source
from cutlens.components.state.workspace import Workspace
from cutlens.intake.roles.guess import guess_roles
from cutlens.intake.table import from_frame


def headed(name, dead=1, alive=0):
    return CLEAN.assign(status=np.where(CLEAN.status, dead, alive)).rename(columns={"status": name})


@pytest.mark.parametrize(
    ("dead", "alive"),
    [
        ("死亡", "存活"),
        ("死亡", "未死亡"),
        ("verstorben", "lebt"),
        ("Rezidiv", "kein Rezidiv"),
        ("Fallecida", "Viva"),
        ("décédé", "en vie"),
        ("DECEDE", "VIVANT"),
        ("умер", "жив"),
    ],
)
@pytest.mark.parametrize("name", ["status", "是否存活", "durum"])
def test_words_for_dead_and_alive_explain_themselves(dead, alive, name):
    found = study(headed(name, dead, alive), event=name)
    assert (found.digest, found.notices) == (DIGEST, ())


@pytest.mark.parametrize(
    "name",
    [
        "Status (0=verstorben, 1=lebt)",
        "Überleben (1 = lebend; 0 = tot)",
        "生存状态（0=死亡，1=存活）",
        "结局(1存活0死亡)",
        "生存状态：0为死亡、1为生存",
        "Estado (0: fallecido, 1: vivo)",
        "Estado (0=muertos, 1=vivos)",
        "état [vivant=1, décédé=0]",
    ],
)
def test_a_coding_in_the_header_is_followed(name):
    found = study(headed(name, 0, 1), event=name)
    assert (found.digest, [notice.code for notice in found.notices]) == (DIGEST, ["event_coding"])


@pytest.mark.parametrize(
    "name",
    [
        "是否存活",
        "存活",
        "lebt",
        "überlebt",
        "Vivo",
        "en vie",
        "未复发",
        "rezidivfrei",
        "sin recidiva",
        "Pas de récidive",
        "Rezidivfreiheit",
    ],
)
def test_a_header_that_says_alive_is_asked_about(name):
    assert asked(headed(name, 0, 1), event=name).option == "event_value"


@pytest.mark.parametrize(
    "name", ["是否死亡", "全因死亡", "verstorben", "Fallecido", "décès", "Rezidiv", "vital_status", "OS"]
)
def test_a_header_that_names_the_event_is_read_in_silence(name):
    found = study(headed(name), event=name)
    assert (found.digest, found.notices) == (DIGEST, ())


@pytest.mark.parametrize(
    "name",
    [
        "hayatta",
        "žije",
        "สถานะ",
        "生存状态",
        "estado",
        "Status hidup",
        "Sano y salvo",
        "Status (0=ölü, 1=sağ)",
    ],
)
def test_under_a_header_that_cannot_be_read_the_answer_states_the_assumption_and_the_dashboard_asks(name):
    frame = headed(name)
    result = cutlens.analyze(frame, "step", **TREATED | {"event": name}, resamples=0)
    assert result.study.digest == DIGEST
    assert "assumed that “1” means the event" in result.presenter.answer().caveats[0]
    assert not warned(frame, event=name, event_value=1)
    workspace = Workspace(Source("file.csv", frame.to_csv(index=False).encode()))
    workspace.change(**TREATED | {"event": name})
    with pytest.raises(cutlens.ChoiceNeededError, match="cannot tell from its name"):
        workspace.study()
    workspace.change(event_value="1")
    assert workspace.study().digest == DIGEST


@pytest.mark.parametrize(
    ("time", "event"), [("生存时间", "生存状态"), ("Monate", "verstorben"), ("meses", "estado")]
)
def test_roles_are_guessed_in_other_languages(time, event):
    roles = guess_roles(from_frame(headed(event).rename(columns={"time": time}).assign(z1=np.arange(60) % 2)))
    assert (roles["time"], roles["event"]) == (time, event)


@pytest.mark.parametrize(
    ("treated", "control"),
    [
        ("Lev", "Obs"),
        ("Chemo", "Obs."),
        ("chemo", "observation only"),
        ("A: chemo", "B: observation"),
        ("Chemo", "Watchful waiting"),
        ("Chemo", "No chemo"),
        ("Atezo + chemo", "Placebo + chemo"),
        ("RT", "Surgery alone"),
        ("BCG", "Observation arm"),
        ("化疗组", "对照组"),
        ("A-Arm", "Kontrolle"),
    ],
)
def test_an_arm_that_is_only_observed_is_the_control(treated, control):
    found = study(CLEAN.assign(treatment=np.where(CLEAN.treatment, treated, control)))
    assert (found.digest, found.notices) == (DIGEST, ())


def test_observation_beside_a_control_is_a_guess_and_among_three_arms_is_the_control():
    frame = CLEAN.assign(treatment=np.where(CLEAN.treatment, "observation group", "control group"))
    assert study(frame).digest == DIGEST
    assert "arm_coding" in warned(frame)
    colon = CLEAN.assign(treatment=np.resize(["Obs", "Lev", "Lev+5FU"], 60))
    assert guess_roles(from_frame(colon))["treated_value"] == ["Lev", "Lev+5FU"]


GERMAN = [
    "Januar",
    "Februar",
    "März",
    "April",
    "Mai",
    "Juni",
    "Juli",
    "August",
    "September",
    "Oktober",
    "November",
    "Dezember",
]
SPANISH = ["ene", "feb", "mar", "abr", "may", "jun", "jul", "ago", "sept", "oct", "nov", "dic"]
FRENCH = ["janv.", "févr.", "mars", "avr.", "mai", "juin", "juil.", "août", "sept.", "oct.", "nov.", "déc."]


@pytest.mark.parametrize(
    "form",
    [
        lambda day: f"{day.year}年{day.month}月{day.day}日",
        lambda day: f"{day.year}年{day.month:02}月{day.day:02}日 10时30分",
        lambda day: f"{day.year}년 {day.month}월 {day.day}일",
        lambda day: f"{day.day}. {GERMAN[day.month - 1]} {day.year}",
        lambda day: f"{day.day} de {SPANISH[day.month - 1]} de {day.year}",
        lambda day: f"{day.day} {FRENCH[day.month - 1]} {day.year}",
    ],
)
def test_dates(form):
    days = np.ceil(365 * CLEAN.time + 1)
    starts = [datetime.date(2015, 1, 20) + datetime.timedelta(6 * k) for k in range(60)]
    ends = [start + datetime.timedelta(day) for start, day in zip(starts, days, strict=True)]
    frame = CLEAN.drop(columns="time").assign(start=list(map(form, starts)), end=list(map(form, ends)))
    assert (
        study(frame, time=None, start_date="start", end_date="end").digest
        == study(CLEAN.assign(time=days)).digest
    )
    assert guess_roles(from_frame(frame))["end_date"] == "end"


@pytest.mark.parametrize(
    ("high", "low"),
    [("{}↑", "{}↓"), ("↑ {}", "↓↓{}"), ("{} (↑)", "{}▼"), ("{} H", "{} L"), ("{}(HH)", "{} (low)")],
)
def test_a_laboratorys_flags_are_no_part_of_a_reading(high, low):
    lowest, highest = CLEAN.marker.quantile([0.2, 0.8])
    frame = written("marker", lambda x: (high if x > highest else low if x < lowest else "{}").format(x))
    assert study(frame).digest == DIGEST


def test_an_l_on_readings_that_are_not_low_is_no_flag():
    with pytest.raises(cutlens.DataError, match="must hold numbers"):
        study(written("marker", lambda x: f"{x} L" if x > CLEAN.marker.quantile(0.8) else x))


def test_letters_in_a_coding_and_one_and_two_under_a_foreign_name():
    name = "Estado (F=fallecido, T=en tratamiento)"
    assert study(headed(name, "F", "T"), event=name).digest == DIGEST
    assert "event_assumed" in warned(headed("是否死亡", 1, 2), event="是否死亡")


def test_a_rule_compares_its_own_arms_the_way_that_it_did():
    frame = threshold_trial(n=400).replace({"treatment": {0: "Lev", 1: "Obs"}})
    rule = cutlens.analyze(frame, "step", **TREATED, treated_value="Obs", cutpoint=0, resamples=0).rule
    assert cutlens.validate(rule, frame).fit.study.arms == ("Lev", "Obs")
    assert "adjustment_differs" in codes(cutlens.validate(rule, frame, treated_value="Lev"))


def test_a_surveys_two_sampling_units_are_not_guessed_to_be_its_outcome():
    frame = pd.DataFrame({"SDMVPSU": [1, 2] * 30, "gout": [0, 0, 1] * 20, "urate": np.linspace(3, 9, 60)})
    assert guess_roles(from_frame(frame))["outcome"] == "gout"

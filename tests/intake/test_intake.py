import datetime
import io

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlsxwriter
from files import CLEAN, CSV, ROWS, SAME, study, workbook, written

import cutlens
from cutlens.intake import table as limits
from cutlens.intake.checks.plausibility import likely_codes
from cutlens.intake.formats.reader import read_bytes
from cutlens.intake.settings import StudySettings
from cutlens.intake.values.numbers import read_numbers


@pytest.mark.parametrize("name", SAME)
def test_a_file_as_people_save_it_reads_as_the_clean_one(name):
    assert study(SAME[name]).digest == study(CLEAN).digest


def test_the_digest_notices_one_changed_value():
    assert study(CLEAN.assign(marker=CLEAN.marker.where(CLEAN.index != 3, 1.0))).digest != study(CLEAN).digest


@pytest.mark.parametrize("kind", ["sav", "dta", "xport"])
def test_statistics_packages_with_labels_and_missing_codes(kind, tmp_path):
    frame, path = CLEAN.rename(columns={"treatment": "arm"}).astype(float), tmp_path / "trial"
    extra = {} if kind == "xport" else {"variable_value_labels": {"status": {1: "Dead", 2: "Alive"}}}
    if kind != "xport":
        frame["status"] = 2 - frame.status
    if kind == "sav":
        frame, extra["missing_ranges"] = pd.concat([frame, frame[:1].assign(marker=-9.0)]), {"marker": [-9.0]}
    getattr(pyreadstat, f"write_{kind}")(frame, str(path), **extra)
    found = study(path.read_bytes(), treatment="arm")
    assert found.digest == study(CLEAN).digest
    assert found.excluded == ({"missing marker": 1} if kind == "sav" else {})


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("A1BG-AS1", "utf-8"),
        ("Ki-67 (%)", "utf-8"),
        ("CD4@baseline", "utf-8"),
        ("Größe µg/l", "cp1252"),
        ("Уровень маркера в крови", "cp1251"),
    ],
)
def test_names_are_kept_as_typed(name, encoding):
    assert name in read_bytes(CSV.replace("marker", name).encode(encoding)).names


def test_missing_values_are_counted():
    frame = CLEAN.astype(object)
    frame.loc[:5, "marker"] = ["NA", "n/a", ".", "-", "#N/A", "999"]
    frame.loc[5:6, "time"] = ""
    assert study(frame.to_csv(index=False).encode(), missing_codes={"marker": [999]}).excluded == {
        "missing time": 2,
        "missing marker": 5,
    }


def test_likely_codes_are_pointed_out_but_ordinary_values_are_not():
    values = np.linspace(20, 98, 50)
    assert likely_codes(np.append(values, [999, -9999])) == [-9999, 999]
    assert likely_codes(np.append(values, 99)) == likely_codes(np.append(10 * values, 999)) == []
    assert "likely_missing_code" in {
        notice.code
        for notice in study(CLEAN.assign(marker=CLEAN.marker.where(CLEAN.index > 1, -9999))).notices
    }


def dates(form):
    start = [datetime.date(2020, 1 + k % 12, 1 + k % 11) for k in range(60)]
    end = [day.replace(year=2021, day=12) for day in start]
    return CLEAN.assign(
        start=[day.strftime(form) for day in start], end=[day.strftime(form) for day in end]
    ), [(b - a).days for a, b in zip(start, end, strict=True)]


DATED = {"time": None, "start_date": "start", "end_date": "end"}


@pytest.mark.parametrize(
    ("form", "order"),
    [("%Y-%m-%d", None), ("%d %b %Y", None), ("%d/%m/%Y", "day-first"), ("%m/%d/%y", "month-first")],
)
def test_follow_up_from_dates(form, order):
    frame, days = dates(form)
    assert study(frame, **DATED, date_order=order).digest == study(CLEAN.assign(time=days)).digest


@pytest.mark.parametrize(
    ("data", "settings", "option", "answer"),
    [
        (CLEAN.assign(status=np.arange(60) % 3), {}, "event_value", 1),
        (CLEAN.rename(columns={"status": "censored"}), {"event": "censored"}, "event_value", 0),
        (CLEAN.rename(columns={"status": "alive"}), {"event": "alive"}, "event_value", 0),
        (CLEAN.assign(treatment=list("abc") * 20), {}, "treated_value", ["a", "b"]),
        (dates("%d/%m/%Y")[0], DATED, "date_order", "day-first"),
        (CLEAN.assign(marker=["<1200", *CLEAN.marker[1:]]), {}, "limit_rule", "half"),
        (CLEAN.assign(marker=[0, *CLEAN.marker[1:]]), {"transform": "log"}, "zero_rule", "add-one"),
        (
            written("marker", "{:,.0f}".format)
            .assign(time=range(1, 61))
            .to_csv(index=False, sep="\t")
            .encode(),
            {},
            "decimal",
            "point",
        ),
        (workbook({"2023": ROWS, "2024": ROWS}), {}, "sheet", "2024"),
        (workbook({"2023": ROWS, "Cohort  2 ": ROWS}), {}, "sheet", "Cohort  2 "),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_ambiguous_is_asked(data, settings, option, answer):
    with pytest.raises(cutlens.ChoiceNeededError) as asked:
        study(data, **settings)
    assert asked.value.option == option
    assert study(data, **settings, **{option: answer}).sample.patients == 60


def test_rules_for_limits_and_zeros():
    frame = CLEAN.assign(marker=["<4", ">9000", 0, *CLEAN.marker[3:]])

    def lowest(**rules):
        return np.sort(study(frame, **rules).measured[0])[:2].tolist()

    assert (lowest(limit_rule="limit"), lowest(limit_rule="half")) == ([0, 4], [0, 2])
    assert lowest(limit_rule="limit", transform="log", zero_rule="half-minimum") == [2, 4]
    assert list(
        study(frame, limit_rule="exclude", transform="log", zero_rule="exclude").excluded.values()
    ) == [2, 1]


def test_arms_can_be_pooled_or_left_out():
    found = study(CLEAN.assign(treatment=list("abcd") * 15), treated_value=["b", "c"], control_value="a")
    assert (found.sample.treatment.sum(), found.sample.rows, list(found.excluded.values())) == (30, 45, [15])


def test_a_cell_shown_as_12_percent_is_12():
    table = read_bytes(workbook({"A": [["ki67", "other"], [0.12, 0.12], [0.075, 0.5]]}, {0: "0.0%"}))
    ki67, other = (read_numbers(table, name, StudySettings(marker=name)).values for name in table.names)
    assert (ki67.tolist(), other.tolist()) == ([12, 7.5], [0.12, 0.5])


@pytest.mark.parametrize(
    ("data", "settings", "cause"),
    [
        (b"", {}, "empty"),
        (CSV.splitlines()[0].encode(), {}, "no rows"),
        (CLEAN.to_csv(index=False, header=False).encode(), {}, "No header row"),
        (b"PK\x03\x04 broken", {}, "damaged"),
        (CSV.replace(".", ",").encode(), {}, "Row 2 has 6 values"),
        (CSV.replace("\n", '\n"', 2).replace('"', "", 1).encode(), {}, "quotation mark"),
        (
            CLEAN.assign(marker=["high", *CLEAN.marker[1:]]).to_csv(index=False).encode(),
            {},
            "“marker” must hold numbers, but row 2 holds “high”",
        ),
        (
            CLEAN.assign(marker=["1,5", *CLEAN.marker[1:]]).to_csv(index=False).encode(),
            {},
            "mixes decimal points and commas",
        ),
        (CLEAN.assign(marker=np.inf), {}, "finite"),
        (CLEAN.assign(again=1).to_csv(index=False).replace("again", "marker").encode(), {}, "duplicated"),
        (CLEAN, {"marker": "markr"}, "Did you mean “marker”"),
        (
            CLEAN.assign(code=[f"P{k}" for k in range(60)]),
            {"covariates": ["code"]},
            "“code” has 60 different values",
        ),
        (CLEAN.assign(patient_id=range(60)), {"covariates": ["patient_id"]}, "identifier"),
        (CLEAN.assign(who=np.arange(60) // 2), {"patient_id": "who"}, "overlap"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause(data, settings, cause):
    with pytest.raises(cutlens.CutlensError, match=cause):
        study(data, **settings)


def test_limits(monkeypatch):
    with pytest.raises(cutlens.FileError, match="66,000 columns"):
        read_bytes(b"a," * 66_001 + b"\n1")
    far_cell = io.BytesIO()
    with xlsxwriter.Workbook(far_cell) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, 1)
        sheet.write(900_000, 16_000, 1)
    with pytest.raises(cutlens.FileError, match="too large"):
        read_bytes(far_cell.getvalue())
    packed = workbook({"A": ROWS * 10})
    monkeypatch.setattr(limits, "MAX_BYTES", 2 * len(packed))
    with pytest.raises(cutlens.FileError, match="unpacked"):
        read_bytes(packed)
    monkeypatch.setattr(limits, "MAX_ROWS", 59)
    with pytest.raises(cutlens.FileError, match="59 rows"):
        read_bytes(CSV.encode())

"""The report of a whole study: its order, its names, its references, its checklist and its Word file."""

import datetime
import io
import json
import re
import zipfile

import docx
import numpy as np
import pandas as pd
import pytest
from folders import ROOT
from reports import prose, report_of

import cutlens
from cutlens.api.cli import main
from cutlens.components.charts.chart import Chart
from cutlens.components.report.document import Text, build_report, section_headings
from cutlens.components.report.dossier import Dossier
from cutlens.components.report.word import report_docx
from cutlens.demo_data import DEMOS

pytestmark = pytest.mark.slow
NAMES = {"marker_name": "PgR", "marker_unit": "fmol", "event_name": "relapse"}
ROLES = {"time": "days", "event": "status", "marker": "zq", "cohort": "study", "covariates": ["age"]}
BOTH = DEMOS["rotterdam_gbsg"].load().rename(columns={"pgr": "zq"})


def found(method, **settings):
    scale = {"transform": "log", "zero_rule": "add-one"}
    return cutlens.analyze(
        BOTH, method, **ROLES | NAMES | scale | settings, cohort_value="Rotterdam", resamples=39
    )


@pytest.fixture(scope="module")
def dossier():
    step = found("step", screened_from=3)
    others = (
        found("decision", risk=0.5, horizon=1826),
        found("corrected-cox", error_sd=0.5, estimator="calibration"),
    )
    validation = cutlens.validate(step.rule, BOTH, cohort="study", cohort_value="GBSG")
    screen = cutlens.screen(BOTH, time="days", event="status", event_name="relapse", markers=["er", "nodes"])
    return Dossier((step, *others), screen, (validation,), tried=())


@pytest.fixture(scope="module")
def report(dossier):
    return build_report(dossier)


def part(report, heading):
    """The blocks from this heading of the highest level up to the next."""
    blocks = report.blocks[report.blocks.index(Text("part", heading)) + 1 :]
    ends = [k for k, block in enumerate(blocks) if isinstance(block, Text) and block.style == "part"]
    return blocks[: min(ends, default=None)]


def words_of(item):
    if isinstance(item, Chart):
        return " ".join([item.title, item.caption, *item.drawn_texts])
    return " ".join([item.title, item.note, *item.header, *(cell for row in item.rows for cell in row)])


def test_the_results_come_in_a_papers_order(report):
    assert [block.words for block in part(report, "Results") if block.style == "section"] == [
        "Patients and design",
        "Choice of marker",
        "Shape and cutoff",
        "A cutoff to act on",
        "Added value and groups",
        "Assay noise",
        "Validation",
    ]
    assert report.summary.others[-1] == (
        "Validation of the step cutoff, in 686 patients",
        "Replicated: the rule PgR > 62 fmol holds in these patients. "
        "The hazard ratio is 0.50 (0.39 to 0.64), adjusted for age.",
    )


@pytest.mark.parametrize("method", ["auto", "hinge", "two-step", "decision", "diagnostic", "subgroup-test"])
def test_no_column_is_named_where_the_user_has_a_name_for_it(method):
    frame = DEMOS["indo_rct"].load().rename(columns={"age": "zq", "pancreatitis": "zy"})
    frame.loc[0, "zq"], frame.loc[1, "zq"] = 900, None
    own = {"decision": {"risk": 0.15}, "diagnostic": {"treatment": None}}.get(method, {})
    settings = {"outcome": "zy", "marker": "zq", "treatment": "arm", "error_sd": 1.0} | NAMES | own
    report = report_of(cutlens.analyze(frame, method, **settings, resamples=19))
    assert not re.findall(r".{0,40}\bz[qy]\b.{0,40}", said(report))


def said(report):
    """All the report's words, but for those that are about the file's columns."""
    of_the_file = ("How the codes were read", "Everything tried", "Answers about the file")
    items = [item for item in report.items if not any(title in item.title for title in of_the_file)]
    text = prose(report.blocks, "plain", "caution", "point", "passage")
    return " ".join([str(report.summary.answer), str(report.summary.others), text, *map(words_of, items)])


def test_the_names_reach_the_diagnostics_and_the_validation(report):
    assert not re.findall(r".{0,40}\bzq\b.{0,40}", said(report))


def test_a_saved_rule_keeps_its_names_and_an_older_one_has_none(dossier):
    document = json.loads(dossier.main.rule.to_json())
    other = {"cohort": "study", "cohort_value": "GBSG"}
    assert "PgR > 62 fmol" in str(
        cutlens.validate(cutlens.Rule.from_json(json.dumps(document)), BOTH, **other)
    )
    del document["rule"]["names"]
    older = cutlens.Rule.from_json(json.dumps(document | {"format_version": 4}))
    assert "Replicated: the rule zq > 62 holds" in str(cutlens.validate(older, BOTH, **other))


def test_another_outcome_does_not_take_the_rules_name_for_it(dossier):
    other = BOTH.rename(columns={"status": "death"})
    checked = cutlens.validate(dossier.main.rule, other, event="death", cohort="study", cohort_value="GBSG")
    report = report_of(checked)
    assert "relapse" not in said(report)
    assert "Check that “death” records the same one" in prose(report.findings, "caution")


def test_only_a_validation_that_held_lifts_the_call_for_one(dossier, report):
    same = cutlens.validate(dossier.main.rule, BOTH, cohort="study", cohort_value="Rotterdam")
    void = build_report(Dossier((dossier.main,), validations=(same,)), section_headings(dossier))
    assert "must be confirmed in other patients" in void.summary.standing
    assert "assumes that none of its patients was in the first study" in report.summary.standing


def test_a_fault_that_only_the_checks_find_reaches_the_first_page():
    rng = np.random.default_rng(0)
    marker, frail = rng.normal(size=800), rng.integers(0, 2, 800)
    # The covariate's effect reverses with time, while the marker's is steady.
    time = (rng.exponential(size=800) / np.exp(0.5 * (marker > 0))) ** np.where(frail, 2.0, 0.5)
    frame = pd.DataFrame({"time": time, "status": 1, "marker": marker, "frail": frail})
    roles = {"time": "time", "event": "status", "marker": "marker", "covariates": ["frail"]}
    result = cutlens.analyze(frame, "step", **roles, cutpoint=0)
    assert not result.presenter.answer().caveats
    assert "the effects change over follow-up" in report_of(result).summary.answer.caveats[0]


def test_references_are_numbered_as_they_are_first_cited(report):
    cited = re.findall(r"\d+", " ".join(re.findall(r"\[[\d, ]+\]", prose(report.methods))))
    references = [block.words for block in part(report, "References")]
    assert list(dict.fromkeys(cited)) == [reference.partition(".")[0] for reference in references]
    number = re.search(r"Benjamini & Hochberg\) \[(\d+)\]", prose(report.methods))[1]
    assert references[int(number) - 1].startswith(f"{number}. Benjamini")


def test_the_results_point_to_every_figure_and_table(report):
    pointed = set()
    for kind, runs in re.findall(r"(Figure|Table)s? ([\d–, ]+\d|\d)", prose(part(report, "Results"))):
        for run in runs.split(", "):
            ends = list(map(int, run.split("–")))
            pointed |= {f"{kind} {number}" for number in range(ends[0], ends[-1] + 1)}
    shown = [block for block in part(report, "Figures and tables") if not isinstance(block, Text)]
    assert pointed == {item.title.partition(".")[0] for item in shown}


def test_the_paragraphs_to_paste_do_not_speak_to_the_user(report):
    text = prose([*report.methods, *part(report, "Results")], "plain")
    assert not re.findall(r".{0,30}(\?|\byour?\b|\bpage\b|\bAuto\b).{0,30}", text, flags=re.I)


def test_a_section_that_is_left_out_is_named_and_only_a_verdict_stays(dossier):
    report = build_report(dossier, {"validation", "added"})
    assert "left “Added value and groups” and “Validation” out" in report.summary.standing
    assert not re.search("Replicated|concordance|Harrell", prose(report.blocks))
    assert report.summary.others[-1][1].startswith("Replicated")
    (items,) = part(report, "REMARK checklist")
    assert {row[0]: row[2:] for row in items.rows}["16"] == ["–", "All of it"]


def test_the_checklist_points_only_to_sections_that_are_there(dossier, report):
    (items,) = part(report, "REMARK checklist")
    places = {place for row in items.rows for place in row[2].split("; ")}
    assert places - {"Summary", "Methods", "–"} <= set(section_headings(dossier).values())
    assert [row[0] for row in items.rows] == list(map(str, range(1, 21)))


def test_a_report_with_no_section_ticked_still_gives_its_answer(dossier):
    report = build_report(dossier, section_headings(dossier))
    assert report.items == []
    assert report.summary.answer.caveats


def test_the_word_file_is_todays_and_every_picture_is_described():
    roles = DEMOS["asah"].settings | {"marker_name": "S100B\x1b[31m"}
    content = report_docx(
        report_of(cutlens.analyze(DEMOS["asah"].load(), "diagnostic", **roles, resamples=0))
    )
    document, settings = docx.Document(io.BytesIO(content)), zipfile.ZipFile(io.BytesIO(content))
    assert datetime.datetime.now(datetime.UTC) - document.core_properties.created < datetime.timedelta(
        hours=1
    )
    assert re.search(r'compatibilityMode"[^>]*w:val="15"', settings.read("word/settings.xml").decode())
    described = [shape._inline.docPr.get("descr") for shape in document.inline_shapes]
    assert len(described) > 4
    assert all("against" in text or "S100B" in text for text in described)
    assert f"Cutlens {cutlens.__version__}" in document.sections[0].footer.paragraphs[0].text


def test_screen_and_validate_write_reports(dossier, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    genes = [str(ROOT / "demo_data" / "nki70.csv"), "--time", "years", "--event", "status"]
    assert main(["screen", *genes, "--report", "screen.html"]) == 0
    assert "9 at a false discovery rate of 5%" in (tmp_path / "screen.html").read_text("utf-8")
    BOTH[BOTH.study == "GBSG"].to_csv("other.csv", index=False)
    (tmp_path / "rule.json").write_text(dossier.main.rule.to_json(), "utf-8")
    assert main(["validate", "rule.json", "other.csv", "--report", "other.docx"]) == 0
    assert docx.Document("other.docx").paragraphs[1].text.startswith("Replicated: the rule PgR > 62 fmol")
    for taken in ("rule.json", "other.csv"):
        assert main(["validate", "rule.json", "other.csv", "--report", taken]) == 2


def test_the_errors_of_several_markers_are_quoted_on_their_scale():
    errors = {"other_markers": ["nodes"], "error_covariance": [[0.09, 0], [0, 0.01]]}
    text = prose(build_report(Dossier.of(found("corrected-cox", **errors))).blocks)
    assert re.search(r"error SD 0\.3, reliability [\d.]+ for log\(PgR \+ 1\)", text)
    assert re.search(r"error SD 0\.1, reliability [\d.]+ for log\(nodes \+ 1\)", text)


def test_the_methods_name_several_markers_on_their_scale():
    report = build_report(Dossier.of(found("hinge", other_markers=["nodes"])))
    assert "The markers were log(PgR + 1) and log(nodes + 1)," in prose(report.methods)

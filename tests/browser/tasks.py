"""Five things that a clinician comes to do, with simulated files that are not demos.

Each task takes a page at the welcome screen, a folder, and `look(name)`, which it calls at every screen that
matters.
"""

import docx
import numpy as np
import pandas as pd
from browser.driver import answer, download, go, pick, says, settle, type_into, unfold, upload, upload_in_menu


def ward(seed, n=700):
    """The hazard is 2.6 times as high above a ferritin of 300."""
    rng = np.random.default_rng(seed)
    ferritin = np.round(np.exp(rng.normal(5.5, 0.4, n)))
    death, lost = rng.exponential(90 / np.where(ferritin > 300, 2.6, 1)), rng.uniform(24, 110, n)
    return pd.DataFrame(
        {
            "Patient ID": [f"S{seed}-{k:04}" for k in range(n)],
            "Follow-up (months)": np.ceil(np.minimum(death, lost)),
            "Status": np.where(death < lost, "Dead", "Alive"),
            "Ferritin": ferritin,
            "Age": rng.integers(40, 90, n),
            "Sex": rng.choice(["F", "M"], n),
        }
    )


def trial(n=1500):
    """The drug helps more at higher scores."""
    rng = np.random.default_rng(3)
    score, drug = rng.integers(0, 101, n), rng.integers(0, 2, n)
    relapse = rng.exponential(12 * np.exp(-(score - 50) / 50 + drug * score / 90))
    lost = rng.uniform(3, 10, n)
    columns = {"Years": np.minimum(relapse, lost).round(2), "Relapse": np.where(relapse < lost, "yes", "no")}
    return pd.DataFrame(columns | {"Arm": np.where(drug, "drug", "placebo"), "Score": score})


def panel(seed, n=300):
    """A table of patients, and one with 200 genes in its rows, of which only GENE7 matters."""
    rng = np.random.default_rng(seed)
    ids, genes = [f"P{seed}{k:03}" for k in range(n)], rng.normal(8, 1, (200, n)).round(2)
    death, lost = rng.exponential(60 / np.where(genes[7] > 8.3, 3, 1)), rng.uniform(20, 100, n)
    patients = {"PATIENT_ID": ids, "OS_MONTHS": np.minimum(death, lost).round(1)}
    patients["OS_STATUS"] = np.where(death < lost, "1:DECEASED", "0:LIVING")
    names = pd.Index([f"GENE{k}" for k in range(200)], name="Hugo_Symbol")
    return pd.DataFrame(patients), pd.DataFrame(genes, names, ids)


def _load(page, frame, path):
    frame.to_csv(path, index=False)
    upload(page, path)


def _next(page):
    page.get_by_text("Next:").first.click()
    settle(page)


def find_a_cutoff(page, folder, look):
    _load(page, ward(1), folder / "ward.csv")
    type_into(page, "Its unit", "µg/L")
    type_into(page, "Call the event", "death")
    page.get_by_role("heading", level=1).scroll_into_view_if_needed()
    look("data")
    _next(page)
    look("cutoff")
    headline = answer(page).splitlines()[0]
    assert headline.startswith("The risk of death is higher when Ferritin is above")
    assert 280 < float(headline.split()[-2]) < 320


def allow_for_a_cv(page, folder, look):
    """Follows `find_a_cutoff`."""
    pick(page, "Assay error given as", "Assay CV%")
    says(page, "allows for the assay error")
    look("cv")
    assert page.get_by_text("CV 10%").count() == page.get_by_text("The grey zone", exact=True).count() == 1


def write_the_word_report(page, folder, look):
    """Follows `find_a_cutoff`."""
    go(page, "Report")
    headline = answer(page).splitlines()[0]
    look("report")
    unfold(page, "Choose the report's sections")
    pick(page, "Further columns", "Sex")
    page.keyboard.press("Escape")
    report = docx.Document(download(page, "Download the report for Word", folder / "report.docx"))
    assert report.paragraphs[1].text == headline
    assert "Sex: F" in {row.cells[0].text for table in report.tables for row in table.rows}
    assert "S1-" not in report.element.xml
    unfold(page, "A figure at a journal's width")
    type_into(page, "Horizontal axis", "Months since admission")
    assert "Months since admission" in download(page, "Figure as SVG", folder / "figure.svg").read_text(
        "utf-8"
    )


def decide_whom_to_treat(page, folder, look):
    _load(page, trial(), folder / "trial.csv")
    _next(page)
    says(page, "drug does better, against placebo, at higher values")
    look("gradual")
    _next(page)
    page.get_by_role("slider", name="Treat when").press("PageUp")
    settle(page)
    says(page, "above 9 in 100 when Score >")
    look("decide")


def screen_and_validate(page, folder, look):
    patients, genes = panel(1)
    genes.to_csv(folder / "genes.txt", sep="\t")
    _load(page, patients, folder / "patients.csv")
    look("no-marker")
    page.get_by_text("Go to Screen").click()
    settle(page)
    upload_in_menu(page, "Add a file of markers", folder / "genes.txt", "markers")
    says(page, "The strongest is GENE7: the risk of death is higher")
    look("screen")
    _next(page)
    says(page, "“GENE7” was picked from 200 markers")
    look("winner")
    go(page, "Validate")
    others, genes = panel(2)
    others.assign(g7=genes.loc["GENE7"].to_numpy()).to_csv(folder / "second-hospital.csv", index=False)
    upload_in_menu(page, "Upload other patients", folder / "second-hospital.csv", "other")
    pick(page, "Your answer", "g7")
    says(page, "Replicated: the rule")
    look("validate")


# Each of these is one visit.
VISITS = {
    "ward": (find_a_cutoff, allow_for_a_cv, write_the_word_report),
    "trial": (decide_whom_to_treat,),
    "panel": (screen_and_validate,),
}

"""One answer to a referee's two questions: what the marker adds, and for whom it holds."""

from cutlens.components.results.added_value.answer import added_headline, added_row, price_rows
from cutlens.components.results.answer import Answer, Row, Summary, Tone, join
from cutlens.components.results.presenter import Presenter
from cutlens.components.results.rows import REPORT, VALIDATE
from cutlens.components.results.shown import with_notices


def _tone(shown: Presenter) -> Tone:
    added, groups = shown.workup.added, shown.by_group
    if groups and (groups.warning() or groups.found.effect_differs.rejects):
        return "caution"
    if added is None:
        return "plain"
    tones: dict[str, Tone] = {"useful": "yes", "none": "no"}
    return tones.get(added.value.size, "caution")


def added_answer(shown: Presenter) -> Answer:
    """The answer of the Added value page. The result must have covariates, or groups, or both."""
    study, added, groups = shown.study, shown.workup.added, shown.by_group
    headlines, rows = list[str](), list[Row]()
    if added:
        headlines.append(added_headline(added))
        rows += [added_row(added, study.sample.patients), *shown.added_rows(), *price_rows(added)]
    if groups:
        headlines.append(groups.headline())
        rows += [groups.effect_row(), *groups.cutoffs_rows(), *groups.elsewhere_rows()]
    has_rule = (shown.workup.dividing_cuts and shown.offers_cutoff) or shown.workup.rule_by_group
    summary = Summary(join(*headlines), tuple(rows), VALIDATE if has_rule else REPORT)
    main = shown.answer()
    answer = Answer(main.headline, main.detail, _tone(shown), summary=summary)
    return with_notices(answer, shown.warnings)

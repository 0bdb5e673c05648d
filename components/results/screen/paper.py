"""A screen of many markers, as the Methods and the Results of a paper give it."""

from cutlens.components import words
from cutlens.components.results.answer import join
from cutlens.components.results.arms import arm_words
from cutlens.components.results.citations import Sentence, Work, cite
from cutlens.errors import counted
from cutlens.methods.screen import ScreenFit


def _question(fit: ScreenFit) -> str:
    if fit.interaction:
        return f"a change in the {arm_words(fit.study).effect}"
    return f"a link with {words.outcome_name(fit.study)}"


def screen_methods(fit: ScreenFit) -> list[Sentence]:
    """Sentences on the search within each marker, and on the correction for their number."""
    study = fit.study
    adjusted = words.adjustment(study)
    competing = words.listed(study.settings.competing_states, "or") if study.settings.competing_states else ""
    return [
        f"We screened {counted(len(fit.markers), 'marker')} for {_question(fit)} by the score tests of "
        f"{study.sample.outcome.regression_name}{adjusted}, each in the patients who had a reading of it.",
        f"A status of {competing} was a competing event, so the tests are of the cause-specific hazard."
        * bool(competing),
        cite(
            f"Each was split at every value that left at least {fit.min_share:.0%} of them on each side, and "
            "its largest standardised score was referred to an approximate distribution that allows for that "
            "search, extending the maximally selected statistics of Lausen & Schumacher.",
            Work.LAUSEN_SCHUMACHER,
        ),
        cite(
            "Across markers, the false discovery rate (q) was controlled at 5% (Benjamini & Hochberg).",
            Work.BENJAMINI_HOCHBERG,
        ),
    ]


def screen_results(fit: ScreenFit) -> str:
    """A paragraph on how many markers each correction leaves."""
    counts = fit.counts
    skipped = f"{words.sentence_case(counted(len(fit.skipped), 'further column'))} could not be screened."
    if not fit.markers:
        return "No marker could be screened."
    return join(
        f"Of {counted(counts['screened'], 'marker')} screened for {_question(fit)}, the number significant "
        f"was {counts['uncorrected']:,} with no correction, {counts['search_corrected']:,} once the "
        f"search for each cutoff was allowed for, and {counts['surviving']:,} at a false discovery rate "
        "of 5%.",
        "The tests are of the cause-specific hazard." * bool(fit.study.settings.competing_states),
        skipped * bool(fit.skipped),
    )

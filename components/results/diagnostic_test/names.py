"""The names and phrases that a diagnostic test's answer, tables and charts share."""

import math
from dataclasses import dataclass

import numpy as np

from cutlens.components import words
from cutlens.intake.study import Study
from cutlens.stats.accuracy.fit import DiagnosticFit, ZoneName, usable_candidates
from cutlens.stats.accuracy.targets import Aim
from cutlens.stats.inference import Estimate
from cutlens.stats.outcomes.classification import Rate

AIMS = {"sensitivity": "rule-out", "specificity": "rule-in"}
ZONES: dict[ZoneName, str] = {"ruled_out": "ruled out", "between": "between", "ruled_in": "ruled in"}
_PLAIN_YES = {"1", "1.0", "yes", "y", "true"}
_NOTHING = 1e-9
_FEWEST_CASES = 10  # in the imagined crowd


def cases_name(study: Study) -> str:
    """What the cases have: the outcome's name and, unless that is a plain yes, its value."""
    column = str(study.settings.outcome)
    values = [reading.value for reading in study.readings.get(column, ()) if reading.meaning == "yes"]
    if study.settings.event_name or {value.lower() for value in values} <= _PLAIN_YES:
        return words.event(study)
    return f"{column} = {words.listed(values, 'or')}"


def knows_prevalence(study: Study) -> bool:
    """Whether a chance of the outcome means anything: in a case–control study, only at a prevalence."""
    return study.settings.prevalence is not None or not study.settings.case_control


def result_side(study: Study, fit: DiagnosticFit, cut: float, positive: bool = True) -> str:
    """The readings that are `positive` at this cut, or those that are not, such as "> 20 ng/ml"."""
    is_high = fit.curve.high_is_positive == positive
    # Such a cutoff is only the number that stands in for "below the limit".
    is_the_limit = np.array_equal(fit.sample.marker <= cut, study.limits < 0)
    meaning = " (detectable)" if is_high else " (undetectable)"
    return words.side_of(study, cut, is_high) + meaning * is_the_limit


def deciding_side(study: Study, fit: DiagnosticFit, aim: Aim, cut: float) -> str:
    """The readings that this cut of an aim rules out, or rules in."""
    return result_side(study, fit, cut, positive=aim.measure == "specificity")


def target_text(aim: Aim) -> str:
    """An aim's target with all its figures, such as "97.5%"."""
    return f"{words.number(100 * aim.target, 6)}%"


def chance_text(chance: float) -> str:
    """A chance as a percentage, with the decimals that it takes to tell it from 0% and from 100%."""
    room = min(chance, 1 - chance)
    if not _NOTHING < room < 0.001:
        return words.share(chance)
    return f"{100 * chance:.{math.ceil(-math.log10(100 * room) - _NOTHING)}f}%"


def chance_with_interval(chance: Rate | Estimate) -> str:
    """A `chance_text` with its interval."""
    if math.isnan(chance.estimate):
        return words.NOT_ESTIMABLE
    return f"{chance_text(chance.estimate)} ({chance_text(chance.lower)} to {chance_text(chance.upper)})"


def area_text(area: Estimate, sign: str = "") -> str:
    """An area, or a difference of two, with its interval. Nothing short of 1 is rounded up to it."""

    def text(value: float) -> str:
        decimals = 3 if 0.995 <= value < 1 else 2
        return f"{min(value, 0.999) if value < 1 else value:{sign}.{decimals}f}"

    return f"{text(area.estimate)} ({text(area.lower)} to {text(area.upper)})"


def ratio_text(ratio: Estimate) -> str:
    """A likelihood ratio with its interval."""

    def text(value: float) -> str:
        return f"{value:.2f}" if 0.1 <= value < 10 else words.number(value, 2)

    if math.isnan(ratio.estimate):
        return words.NOT_ESTIMABLE
    if math.isinf(ratio.estimate):
        return f"at least {text(ratio.lower)}"
    return f"{text(ratio.estimate)} ({text(ratio.lower)} to {text(ratio.upper)})"


def zone_cuts(fit: DiagnosticFit) -> dict[str, float]:
    """The cuts that make the zones, by name; none of a marker that separates nothing."""
    if not fit.discriminates:
        return {}
    if fit.meets_both is not None:
        return {"meets both targets": fit.meets_both}
    cuts = {AIMS[aim.measure]: fit.zone_cut(aim) for aim in (fit.rule_out, fit.rule_in)}
    return {name: cut for name, cut in cuts.items() if cut is not None}


def named_cuts(fit: DiagnosticFit) -> list[tuple[str, float]]:
    """Every cutoff that exists, with its name, in the order of the tables."""
    cuts: list[tuple[str, float | None]] = [("Fixed in advance", fit.model.cutpoint)]
    for aim in (fit.rule_out, fit.rule_in):
        cuts += [(AIMS[aim.measure].capitalize(), aim.cut), (f"Assured {AIMS[aim.measure]}", aim.assured)]
    cuts.append(("Meets both targets", fit.meets_both))
    if not fit.model.candidates:
        cuts.append(("Youden's", fit.youden.estimate))
    for cut in usable_candidates(fit.sample.marker, fit.model.candidates).tolist():
        cuts.append(("Best candidate" if cut == fit.youden.estimate else "Candidate", cut))
    return [(name, cut) for name, cut in cuts if cut is not None]


@dataclass(frozen=True)
class Crowd:
    """1,000 imagined patients, or more if the outcome is rare: each zone's cases and others, who add up."""

    size: int
    cases: int
    zones: dict[ZoneName, tuple[int, int]]

    @classmethod
    def of(cls, fit: DiagnosticFit) -> "Crowd":
        """The crowd at the fit's prevalence."""
        size = 1000
        while size * min(fit.prevalence, 1 - fit.prevalence) < _FEWEST_CASES - 1e-9:
            size *= 10
        cases, zones = round(size * fit.prevalence), fit.zones
        shares = np.array([(zone.of_cases, zone.of_controls) for zone in zones])
        # Rounding the running totals keeps the sums exact.
        counts = np.diff(np.round(shares.cumsum(axis=0) * [cases, size - cases]), axis=0, prepend=0)
        pairs = zip(zones, counts.astype(int).tolist(), strict=True)
        return cls(size, cases, {zone.name: (with_it, without) for zone, (with_it, without) in pairs})

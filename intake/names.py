"""What a column's name says of it. But for `IDENTIFIER`, the patterns are for the `words` of a name."""

import re

from cutlens.intake.settings import TimeUnit

IDENTIFIER = re.compile(
    r"(^|[\W_])(id|pid|mrn|nr|barcode)$|^(patient|subject|usubjid|subjid|patno|patientid|row|obs|name)$",
    re.IGNORECASE,
)
PATIENT = re.compile(
    r"\b(pat|pt|patients?|subj|subject|participant|person|case|record|submitter|donor) ?(id|no|nr|num|number"
    r"|code"
    r"|barcode|identifier|uuid)$|\b(mrn|pid|usubjid|nhs number|hospital number)$"
    r"|^(id|patient|subject|participant|person|study id)$"
)
SITE = re.compile(
    r"\b(cent(re|er)|site|hospital|clinic|inst|institution|study|trial|cohort|country|batch|plate)\b"
)
DURATION = re.compile(
    r"time|month|days?\b|week|years?\b|yrs?\b|follow|surv|\b(os|pfs|dfs|rfs|dss|efs|fu|tte|ttp)\b|duration|zeit|stop"
)
# These count time too, but are no follow-up.
NOT_FOLLOW_UP = re.compile(
    r"\bage\b|birth|^year$|\byear (of|at)\b|(dx|diag\w*|surgery|sample|calendar|entry) ?(yr|year)$|pack|smok"
    r"|to (diagnosis|consent|treatment|collection|initial)|thromb|doubling|\bstart\b"
)
DEATH = re.compile(r"death|dead|died|deceased|\bdod\b")
LAST_CONTACT = re.compile(r"last|follow|contact|\b(fu|lfu|censor\w*)\b")
_UNITS: dict[TimeUnit, str] = {"days": r"day", "weeks": r"week", "months": r"month", "years": r"year|yrs?\b"}


def words(name: str) -> str:
    """In lower case with single spaces, however the name joins them: DaysToDeath, days.to.death."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", spaced)).casefold()


def unit_in(name: str) -> TimeUnit | None:
    """The unit of time that a name mentions."""
    return next((unit for unit, pattern in _UNITS.items() if re.search(pattern, words(name))), None)


def is_follow_up(name: str) -> bool:
    """Whether the name is that of a time to an event or to last contact."""
    return bool(DURATION.search(words(name))) and not NOT_FOLLOW_UP.search(words(name))

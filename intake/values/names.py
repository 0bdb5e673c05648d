"""What a column's name says of it. But for `IDENTIFIER`, the patterns are for the `words` of a name."""

import re

from cutlens.intake.settings import TimeUnit
from cutlens.intake.values import vocabulary

IDENTIFIER = re.compile(
    r"(^|[\W_])(id|pid|mrn|nr|barcode)$|^(patient|subject|usubjid|subjid|patno|patientid|row|obs|name)$",
    re.IGNORECASE,
)
_PERSON = r"pat|pt|patients?|subj|subject|participant|person|case|record|submitter|donor|hospital|nhs|chart"
_NUMBERED = r"id|no|nr|num|number|code|key|name|barcode|identifier|uuid"
PATIENT = re.compile(
    rf"\b({_PERSON}) ?({_NUMBERED})$(?<!hospital id)(?<!hospital name)(?<!hospital code)"
    r"|\b(mrn|pid|usubjid|upn|eid)$|^id (number|patient|subject)$"
    r"|^(id|patient|subject|participant|person|study (id|no|number))$"
    rf"|^({'|'.join(sorted(vocabulary.PATIENT_IDS))})$"
)
# Unlike a bare "id" or a "record", these can only be a person's.
PERSON = re.compile(
    rf"\b(pat|pt|patients?|subj|subject|participant|person) ?({_NUMBERED})?$|\b(mrn|pid|usubjid|upn)$"
    rf"|^({'|'.join(sorted(vocabulary.PATIENT_IDS))})$"
)
COUNTER = re.compile(r"^(n|no|nr|num|number|index|row( name| number)?|lfd nr|unnamed 0|column 1|序号)$")
OF_A_TUBE = re.compile(r"sample|specimen|tube|lab|well|run|plate|batch|^(no|nr|num|number)$")
# Such a column is taken for a patient's id only if the rows that share a value agree in their outcome.
MAYBE_AN_ID = re.compile(rf"\b({_NUMBERED}|sample|case)\b")
SITE = re.compile(
    r"^((study|clinical|trial|source) )?(cent(re|er)|site|hospital|clinic|inst|institution|cohort|country"
    r"|trial)"
    rf" ?({_NUMBERED})?$|^study$"
)
_CENTRE = re.compile(
    r"^((study|clinical|trial|source|treating|recruiting|enrolling|assay|lab|seq|sequencing) ?)?"
    rf"({'|'.join(sorted(vocabulary.CENTRES))}) ?({_NUMBERED})?$"
)
OF_CASES = re.compile(r"^(is )?(cases?|caco|cc)( status)?$|\bcase (vs |or )?(control|ctrl)|casecontrol")
CASE_OR_CONTROL = re.compile(r"^(case|control|ctrl|healthy (control|donor|volunteer)|hc)s?$")  # of a value
# Such a marker is known only some time after follow-up has begun.
KNOWN_LATER = re.compile(
    r"\b(best|nadir|ever|after|during|drop|decline|reduction|change|postop\w*|eot|on treatment)\b"
    r"|\bfall\b(?! risk)|\bpeak\b(?! (vo2|flow))|\bdelta \w|\w delta\b|^response$"
    r"|\bpost\b(?! (bd|void|broncho|prandial|meno))"
    r"|\b(day ?([2-9]|[1-9]\d+)|(week|wk|month|cycle) ?[1-9]\d*)\b"
    r"|(\b[1-9]\d* ?(m|mo|months?|w|wk|weeks?)|\d ?yr?)$"
)
# These can name a centre or a batch, but also a measurement.
_MAYBE_A_CENTRE = re.compile(r"lab|ctr|run|lot|practice")
_MOST_OF_A_DOUBTFUL_NAME = 20
DURATION = re.compile(
    r"time|month|days?\b|week|years?\b|yrs?\b|follow|surv(?!ivin)|duration|zeit|stop"
    r"|\b(os|pfs|dfs|rfs|dss|efs|fu|tte|ttp|aval)\b"
    rf"|{vocabulary.anywhere(vocabulary.TIMES).pattern}"
)
# These count time too, but are no follow-up.
NOT_FOLLOW_UP = re.compile(
    r"\bage\b|birth|^year$|\byear (of|at)\b|(dx|diag\w*|surgery|sample|calendar|entry) ?(yr|year)$|pack|smok"
    r"|to (diagnosis|consent|treatment|collection|initial)|thromb|doubling|\b(start|stay|los|icu)\b"
)
DEATH = re.compile(r"death|dead|died|deceased|\bdod\b")
GOOD_OUTCOME = re.compile(
    r"(?<!non )(?<!no )\b(respon|remission|pcr|cure|recover|success|heal(ed|ing)|improv|surviv|alive)"
)
WELCOME_STATE = re.compile(
    r"^(?!.*\b(not?|non|dead|died|death|hospice)\b).*\b(discharg|extubat|wean|recover|cure|healed|remission|home)"
)
_ENDPOINT = r"os|pf[si]|[dre]f[si]|dss|dmfs|ttp|tte"
# Whole words only, so that genes such as STAT3, OS9 and TIMELESS are not taken for outcomes.
OUTCOME = re.compile(
    r"\b(time|months?|days?|weeks?|years?|events?|death|dead|died|alive|vital|surv(ival)?|follow ?up"
    r"|relapsed?|recur(r\w+)?|progress(ed|ion)|cens(or\w*)?|cnsr|outcome|response|responder|cause)\b"
    rf"|^(status|(fu|[pred]|{_ENDPOINT})(time|stat|status)|({_ENDPOINT}) (status|stat|flag))$|^({_ENDPOINT})$"
)
VISIT = re.compile(r"visit|draw|sampl|^(day|date|week|month|datum|fecha)s?$|日期")
LAST_CONTACT = re.compile(r"last|follow|contact|\b(fu|lfu|censor\w*)\b")
_UNITS: dict[TimeUnit, str] = {"days": r"day", "weeks": r"week", "months": r"month", "years": r"year|yrs?\b"}


def words(name: str) -> str:
    """A name's words, `folded` and with single spaces, however it joins them: DaysToDeath, days.to.death."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", vocabulary.folded(spaced)))


def is_an_id(name: str) -> bool:
    """Whether the name is that of an id, of a patient or of anything else."""
    return bool(IDENTIFIER.search(name) or PATIENT.search(words(name)) or MAYBE_AN_ID.search(words(name)))


def is_a_centre(name: str) -> bool:
    """Whether the name is that of a centre, a hospital, a cohort or a laboratory's batch."""
    said = words(name)
    return bool(_CENTRE.search(said) or SITE.search(said))


def most_centres(name: str, rows: int) -> float:
    """How many different values a column of this name can hold, and yet be taken for centres or batches."""
    return min(rows / 2, _MOST_OF_A_DOUBTFUL_NAME) if _MAYBE_A_CENTRE.fullmatch(words(name)) else rows / 2


def unit_in(name: str) -> TimeUnit | None:
    """The unit of time that a name mentions."""
    text = re.sub(r"\d+ ?[a-z]+", "", words(name))  # "5 year" is a horizon, and no unit
    return next((unit for unit, pattern in _UNITS.items() if re.search(pattern, text)), None)


def is_follow_up(name: str) -> bool:
    """Whether the name is that of a time to an event or to last contact."""
    return bool(DURATION.search(words(name))) and not NOT_FOLLOW_UP.search(words(name))


def is_a_follow_up(name: str) -> bool:
    """Whether a column is plainly named as the time until an event, which censoring may have cut short."""
    pattern = (
        rf"surviv|follow|^time$|time to|^(fu|{_ENDPOINT}) ?(time|days|months|years)?\b|^(days|months|years)$"
    )
    return bool(re.search(pattern, words(name)))

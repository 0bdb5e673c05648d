"""The warning and the JSON of a treatment's effect on the competing event."""

from cutlens.intake.study import Study
from cutlens.methods.base import Json
from cutlens.stats.competing_harm import ByArm, Harm
from cutlens.stats.inference import Notice


def harm_notices(study: Study, harm: Harm | None) -> list[Notice]:
    """One if the treatment clearly raises its hazard."""
    if harm is None or harm.raised is None:
        return []
    where = "" if harm.raised is harm.overall else " where it seems to help most"
    message = (
        f"“{study.arms[1]}” raises the rate of the competing event{where}. Patients who have that cannot "
        "have the event, so fewer events with it need not be a benefit."
    )
    return [Notice("competing_harm", message)]


def _by_arm_json(group: ByArm) -> Json:
    return {"n": group.patients, "n_events": group.events, **vars(group.ratio), "raised": group.is_raised}


def harm_json(harm: Harm | None) -> Json | None:
    """None without arms or competing events."""
    if harm is None:
        return None
    groups = {"all": harm.overall, "would_treat": harm.in_chosen, "others": harm.in_others}
    return {name: group and _by_arm_json(group) for name, group in groups.items()}

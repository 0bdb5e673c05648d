"""The warning and the JSON of a treatment's effect on the competing event."""

from typing import get_args

from cutlens.intake.study import Study
from cutlens.methods.base import Json
from cutlens.stats.groups.harm import ByArm, Harm, Patients
from cutlens.stats.inference import Notice


def harm_notices(study: Study, harm: Harm | None) -> list[Notice]:
    """A warning if the treatment clearly raises the hazard of an unwelcome competing event; else none."""
    if harm is None or harm.raised is None:
        return []
    where = "" if harm.raised.among == "all" else " where it seems to do best"
    verb = "raises the" if study.is_causal else "is associated with a higher"
    message = (
        f"“{study.arms[1]}” {verb} rate of a competing event{where}. Patients who have that cannot "
        "have the event, so fewer events with it need not be a gain."
    )
    return [Notice("competing_harm", message)]


def _by_arm_json(group: ByArm) -> Json:
    return {"n": group.patients, "n_events": group.events, **vars(group.ratio), "raised": group.is_raised}


def _kind_json(harm: Harm, kind: int | None) -> Json:
    own = {group.among: _by_arm_json(group) for group in harm.groups if group.kind == kind}
    return dict.fromkeys(get_args(Patients)) | own


def harm_json(study: Study, harm: Harm | None) -> Json | None:
    """The JSON of the competing events by arm, pooled and by state; None without arms or such events."""
    if harm is None:
        return None
    kinds = sorted({group.kind for group in harm.groups if group.kind is not None})
    states = {study.settings.competing_states[kind]: _kind_json(harm, kind) for kind in kinds}
    return _kind_json(harm, None) | {"states": states}

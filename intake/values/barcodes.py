"""TCGA's barcodes, which say whose sample it is and of what tissue."""

import re
from dataclasses import dataclass

_PARTS = r"(tcga~[a-z0-9]{2}~[a-z0-9]{4})(?:~(\d\d)([a-z]?)(?:~\d\d[a-z]?(?:~[a-z0-9]{4}(?:~\d\d)?)?)?)?"
# R turns the hyphens into dots.
_BARCODE = re.compile(_PARTS.replace("~", "[-._]") + "(?![a-z0-9])", re.IGNORECASE)
_FIRST_NORMAL = "10"  # kinds of sample from here up are normal tissue and controls


@dataclass(frozen=True)
class Barcode:
    """A TCGA barcode's parts, in lower case with hyphens. `kind` and `vial` are empty in a patient's own."""

    text: str  # as it was found
    patient: str
    kind: str
    vial: str

    @property
    def is_normal(self) -> bool:
        """Whether the sample is of anything but tumour."""
        return self.kind >= _FIRST_NORMAL


def barcode_in(text: str) -> Barcode | None:
    """The first TCGA barcode anywhere in the text; None if there is none."""
    found = _BARCODE.search(text)
    if found is None:
        return None
    return Barcode(found[0], re.sub("[._]", "-", found[1].lower()), found[2] or "", (found[3] or "").lower())

"""Rewrite the table of what works with what in docs/reference/api.md, from the methods' declarations.

python benchmarks/support.py
"""

from doc_tables import REFERENCE, fill, table

from cutlens.audit.support import shared_support, support_rows

HEADER = ["Method", "Needs", "Refuses", "Corrects for assay error", "Its own settings"]

if __name__ == "__main__":
    fill("api.md", {"support": f"{shared_support()}\n\n{table(HEADER, support_rows())}"}, REFERENCE)

"""An assay's error: its size, the true marker behind it, and Cox's model corrected for it."""

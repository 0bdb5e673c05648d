"""Columns in their roles of status, follow-up, arm, marker or covariate, and a first guess at those."""

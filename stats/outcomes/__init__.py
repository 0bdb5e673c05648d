"""The kinds of outcome. Each owns its likelihood, its scores and its summaries."""

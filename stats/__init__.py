"""Numbers only: no Streamlit, no figures, no files."""

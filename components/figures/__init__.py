"""Results as charts; no Streamlit."""

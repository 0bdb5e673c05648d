"""Results as sentences, tables and the HTML report; no Streamlit."""

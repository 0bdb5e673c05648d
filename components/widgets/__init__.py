"""Streamlit pieces that several pages use, navigation and state."""

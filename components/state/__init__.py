"""What the dashboard holds for each visitor. It knows nothing of Streamlit."""

"""Starts the dashboard: streamlit run app.py"""

from cutlens.components.widgets.navigation import main

if __name__ == "__main__":
    main()

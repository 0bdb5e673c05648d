"""How a Cox model corrected for error is shown."""

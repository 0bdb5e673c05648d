"""Controls for a method's settings, shared between pages."""

"""The mathematics of QAM space-time codes."""

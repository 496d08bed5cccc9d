"""Subset simulation, or multilevel splitting, on white Gaussian inputs (Au and Beck, 2001)."""

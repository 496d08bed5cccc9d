"""Results beside the theory: fitted slopes, verdicts and plots."""

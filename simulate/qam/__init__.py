"""The family of QAM space-time links: their codes, detectors, sampler and predictions."""

"""Results: the record of a run, its Dataset and file, merging, and tables."""

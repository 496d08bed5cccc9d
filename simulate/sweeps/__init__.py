"""A sweep: its points, the workers that run them, and the file that it keeps current."""

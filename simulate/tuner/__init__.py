"""Choosing a decoder's limit, guard or margin from one set of recorded searches."""

"""Choosing a decoder's limit, guard or margin from one set of recorded searches.

One search records when it reached its first leaf, when it cleared each guard, and whether the leaf
was right. A limit or a margin only decides whether the decoder would have got that far. Undetected
errors come from probes, which are scored in the same way.
"""

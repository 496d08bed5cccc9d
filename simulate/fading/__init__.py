"""Fading laws, their weak channels and outage, and the user's own channels."""

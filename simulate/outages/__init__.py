"""The outage of any protocol that the user writes as a function of its channels."""

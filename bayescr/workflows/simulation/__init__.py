"""Simulating animals one by one. Nothing here uses the likelihood, so the two can check each other."""

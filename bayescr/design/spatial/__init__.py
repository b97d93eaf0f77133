"""Spatial capture-recapture: the likelihood as a sum over activity centres."""

"""Sums over all capture histories, without listing them."""

"""Validated capture data, file readers and the bundled data sets."""

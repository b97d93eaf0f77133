"""Detections, detectors and habitat."""

"""Speed, memory and calibration. Run with ``python -m benchmarks [NAME ...]``; docs/performance.md has the figures."""

"""Work on many fits: comparing, simulating, planning, and analysis files."""

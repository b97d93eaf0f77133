"""What users do with fits: analysis files, comparison, sensitivity, checks and simulation."""

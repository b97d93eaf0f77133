"""Models that are written as states and the steps between them: Pradel's (2005) multievent models."""

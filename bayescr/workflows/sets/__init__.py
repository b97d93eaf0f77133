"""Sets of models that are weighed together by marginal likelihood."""

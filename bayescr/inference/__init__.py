"""From a design to results: priors, the PyMC model, sampling and maximum likelihood."""

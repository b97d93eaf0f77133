"""One file a family of models: states, edge weights, default priors and derived quantities."""

"""A modelling language for multi-agent submodular optimization."""

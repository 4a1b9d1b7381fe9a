"""What a form needs in order to be called from a model: its signature, and its arguments as checked data."""

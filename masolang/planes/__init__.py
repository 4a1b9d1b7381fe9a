"""Linear functions that lie above set functions: the parts from which the forms build their bounding planes."""

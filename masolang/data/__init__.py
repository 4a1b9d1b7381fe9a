"""From files and Python objects to labelled arrays."""

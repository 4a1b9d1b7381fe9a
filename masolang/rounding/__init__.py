"""From fractional answers to sets."""

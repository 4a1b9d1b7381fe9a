"""Building a first answer and improving it. Nothing here promises a factor."""

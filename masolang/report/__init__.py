"""Plans, solutions and sweeps as a person reads them: text, charts and HTML."""

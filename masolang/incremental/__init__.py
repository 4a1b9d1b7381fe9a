"""A changing set of pairs that knows its value and what any one pair would change."""

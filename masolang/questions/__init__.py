"""What people ask once they have an answer. Each question is a rewritten problem, solved in the ordinary way."""

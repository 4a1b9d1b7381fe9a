"""Picks the route with the best factor, and keeps the reason why each other one lost."""

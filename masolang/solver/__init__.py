"""Runs a plan: builds, improves and bounds an answer, and keeps the promised factor."""

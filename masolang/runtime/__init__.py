"""What the parts of one solve share: its seed, its deadline, and where its tasks run."""

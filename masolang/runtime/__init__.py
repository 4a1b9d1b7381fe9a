"""What the parts of one solve share: its seed and deadline, and the best answer and bound so far."""

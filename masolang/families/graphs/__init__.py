"""What the families on graphs share: their rows, their algebra and their cuts."""

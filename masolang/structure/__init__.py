"""What lifting makes of a model's families: matroids, p-systems, knapsacks and demands on the pairs."""

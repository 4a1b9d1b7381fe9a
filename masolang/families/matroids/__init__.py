"""The matroids of the language, a file for each."""

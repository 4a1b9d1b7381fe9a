"""The families of the language, a file for each form."""

"""The set functions of the language, a file for each form."""

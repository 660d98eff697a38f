"""Keep a run in one file, and take it up again. docs/file-format.md describes the file.

Importing sbfa imports `moved`, so this file must not import the numerical libraries.
"""

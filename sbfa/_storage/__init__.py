"""Keep a run in one file, and take it up again. docs/file-format.md describes the file."""

from sbfa._storage.files import read_run, write_run

__all__ = ["read_run", "write_run"]

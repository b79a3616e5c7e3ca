"""A run on disk: raw counts as WFDB, and a journal of all else. See docs/files.md."""

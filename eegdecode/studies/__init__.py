"""Studies: the runs behind a published table, and that table."""

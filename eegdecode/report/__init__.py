"""The HTML report of a run, sweep or study, with its tables and figures."""

"""From a config to stored jobs, and from finished jobs to a run folder."""

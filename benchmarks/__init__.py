"""Speed and memory beside braindecode. docs/performance.md has the method and the results."""

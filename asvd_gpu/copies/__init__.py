"""Opens the files that seem to be copies: whether they hold the same recording, and which is the best."""

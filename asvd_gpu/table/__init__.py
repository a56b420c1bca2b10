"""What is stored: the schema, the journal, merging, publishing and migrations."""

"""Works out which rows and feature sets a table lacks, and merges the results into it."""

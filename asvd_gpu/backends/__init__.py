"""The batch operations that can run on either the CPU or a GPU."""

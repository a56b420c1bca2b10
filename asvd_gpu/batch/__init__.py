"""A run: plan what is missing, hand it to workers, save the rows."""

"""Cross-validation, ranking, and training and applying models."""

"""The papers' forward models, which estimate nothing."""

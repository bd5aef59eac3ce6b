"""Surveys and other evidence that comes beside the catches."""

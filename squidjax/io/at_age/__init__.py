"""Catch at age over years."""

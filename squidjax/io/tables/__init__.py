"""Any file or DataFrame as a table whose columns are found by role."""

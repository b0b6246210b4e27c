"""A folder for each problem, which is found by its `PROBLEM`. The loose files only keep released import paths."""

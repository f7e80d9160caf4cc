"""The plots behind `result.plot`. Importing them loads matplotlib."""

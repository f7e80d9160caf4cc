"""What every stage may use, and that uses no stage."""

"""What every check is made of: the Judge, its tests, and the report to the student."""

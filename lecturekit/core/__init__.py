"""The methods that the course teaches, in one file for each lecture."""

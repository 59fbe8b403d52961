"""The specifications of the projects: a file for each."""

"""Run a notebook apart from the teacher and the other students, and judge its answers."""

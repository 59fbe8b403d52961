"""Find out whose each file is, and which of them is this assignment."""

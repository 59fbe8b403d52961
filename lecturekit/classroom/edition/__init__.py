"""The students' edition: what a teacher releases, and how a student takes it in."""

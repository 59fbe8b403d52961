"""The course on paper: notes, tutorial sheets and exams, all typeset in one way."""

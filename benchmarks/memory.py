"""Measure a kernel's peak memory on each lecture, with every slider taken to its ends (Linux).

python benchmarks/memory.py
"""

from pathlib import Path

from nbformat.v4 import new_code_cell

from lecturekit.classroom.course import lectures
from lecturekit.classroom.notebooks import read_notebook
from lecturekit.classroom.refresh import execute

# Run in the kernel, after the lecture.
DRIVE = """
from lecturekit import explore
from tests.driving import positions
for shown in list(Out.values()):
    if isinstance(shown, explore.Explorer):
        for control in shown.controls.values():
            for value in positions(control, 2):
                control.value = value
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""

if __name__ == "__main__":
    for path in lectures():
        notebook = read_notebook(path)
        notebook.cells.append(new_code_cell(DRIVE))
        execute(notebook, Path(__file__).resolve().parents[1])
        print(f"{path.stem:24} {int(notebook.cells[-1].outputs[0].text) * 1024 / 1e6:4.0f} MB")

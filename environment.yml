# The conda route. In the clone: conda env create, conda activate lecturekit, jupyter lab
name: lecturekit
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - numpy>=2.0
  - scipy>=1.15
  - matplotlib-base>=3.9
  - ipywidgets>=8.1
  - anywidget>=0.9.21
  - jupyterlab>=4.2
  - filelock>=3.12
  - latex2mathml>=3.77
  - nh3>=0.2.18
  - beautifulsoup4>=4.12
  - jinja2>=3.1
  - mistune>=3.0
  - psutil>=5.9
  - pyyaml>=6.0.2
  - pytest>=8.2
  - pytest-xdist>=3.8
  - nbval>=0.11
  - pip
  - pip:
      - .

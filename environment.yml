# conda env create -f environment.yml
name: hassop
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - numpy>=2.0,<2.5
  - numba>=0.68
  - matplotlib-base>=3.8.4
  - openpyxl>=3.1.3
  - defusedxml>=0.7
  - tqdm>=4.66
  - distributed>=2025.1
  # For an NVIDIA GPU; remove these two on a machine without one.
  - numba-cuda>=0.30.4
  - cupy>=13.6
  - pip
  - pip:
      - .

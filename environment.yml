# conda env create -f environment.yml
name: hassop
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - numpy>=2.0
  - numba>=0.68,<0.69
  - matplotlib-base>=3.8.4
  - openpyxl>=3.1.3
  - defusedxml>=0.7
  - tqdm>=4.66
  - highspy>=1.11
  - beautifulsoup4>=4.13
  - platformdirs>=4.2
  - psutil>=5.9.4
  - loky>=3.5
  - python-tzdata>=2024.1
  - distributed>=2025.1
  - pip
  - pip:
      # pip brings the GPU parts. Use cu12 with a driver for CUDA 12, and a bare . without an NVIDIA GPU.
      - .[cu13]

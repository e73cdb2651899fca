"""What is compiled for both CUDA and the CPU. Nothing here imports from the rest of the package."""

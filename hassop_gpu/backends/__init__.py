"""Where the kernels run: CPU threads and CUDA devices."""

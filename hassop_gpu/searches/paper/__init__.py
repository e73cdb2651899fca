"""The host's side of HAS-SOP as Gambardella and Dorigo published it. The algorithm is in `kernels.paper`."""

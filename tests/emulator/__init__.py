"""Runs the unchanged CUDA kernels, through their real Python launchers, on the CPU."""

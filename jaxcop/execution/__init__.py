"""How code is compiled and run: kernels, programs, their cache, threads and progress reports."""

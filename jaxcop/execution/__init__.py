"""How code is compiled and run: kernels, programs, their cache, threads and the cost of a job."""

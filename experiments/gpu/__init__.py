"""Checking jaxcop on a GPU, or compiling it for one."""

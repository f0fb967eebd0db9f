"""Distribution functions and random draws that JAX lacks."""

"""What the high-level functions share: the checks of their data, and the running of a test."""

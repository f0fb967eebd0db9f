"""The driver that runs replicates in batches, and the resampling schemes."""

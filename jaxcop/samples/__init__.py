"""From a user's table to checked ranks and their sampling design."""

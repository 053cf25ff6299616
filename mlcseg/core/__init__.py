"""Code that the readers, the writers, the pictures and the studies share."""

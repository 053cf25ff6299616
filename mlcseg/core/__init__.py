"""What the readers, writers, pictures and studies share."""

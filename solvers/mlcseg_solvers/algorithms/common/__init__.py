"""Flows, shortest paths and parts of plans that several families share."""

"""Driving a run: starting it, its schedule of output, requests to stop, progress and failure."""

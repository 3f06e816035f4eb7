"""Ranks, threads, their memory and their time, and failure on one of them."""

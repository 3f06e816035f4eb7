"""Levels, boxes and the movement of data between them. Knows no physics."""

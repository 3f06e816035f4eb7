"""What gravitates and moves."""

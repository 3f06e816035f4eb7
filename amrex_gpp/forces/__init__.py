"""What acts on the matter from outside: external potentials and the absorber."""

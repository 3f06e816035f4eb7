"""The paper's runs, their measurements and their figures."""

"""The parts from which the pages and bars are made."""

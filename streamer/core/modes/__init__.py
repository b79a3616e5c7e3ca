"""The ways of finding things in the signal. `table.py` lists them."""

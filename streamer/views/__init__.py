"""What is drawn. A view knows a run only by its events and commands."""

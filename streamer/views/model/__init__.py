"""What the window and the terminal both show. There is no Qt here."""

"""The window, and the view state that the terminal view shares. Qt loads only where needed."""

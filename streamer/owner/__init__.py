"""The one owner of an open visit, behind the window, the command line and Python."""

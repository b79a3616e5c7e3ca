"""Going over a stored site: its signal, its firings and the examiner's edits to them."""

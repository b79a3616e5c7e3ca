"""Another rig's published signal as a source."""

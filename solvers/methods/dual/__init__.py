"""The smoothed ascent and the tree of every Lagrangian bound. They know no coordinates."""

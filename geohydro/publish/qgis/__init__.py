"""What QGIS shows of a run: styles for its layers, and the card of one site."""

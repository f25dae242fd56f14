"""The Processing provider. Each algorithm hands QGIS's layers to one command of the engine."""

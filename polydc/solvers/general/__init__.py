"""Methods for DC programs in which neither part is polyhedral, or the constraints are DC too."""

"""What every explorer is made of: the live figure, its controls, and the plots that they share."""

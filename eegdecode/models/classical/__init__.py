"""Parts that the classical decoders share."""

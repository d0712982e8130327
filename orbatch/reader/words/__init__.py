"""What single cells and names say, whichever step reads them."""

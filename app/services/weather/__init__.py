"""Gets plants' weather from the outside services, and credits them."""

"""From XML to model, and from solution to XML."""

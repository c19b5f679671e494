"""From model to network: simplify, recognise, choose propagators."""

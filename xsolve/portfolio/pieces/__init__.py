"""The searches that cut the model into fragments, and solve each on a network of its own."""

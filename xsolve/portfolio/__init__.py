"""The portfolio: its members, the state that they share, and the scheduler that runs them."""

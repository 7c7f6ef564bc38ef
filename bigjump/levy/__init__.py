"""What is asked: jump measures, the process, events, and the theory about them."""

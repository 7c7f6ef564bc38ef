"""Wang and Rhee's two algorithms."""

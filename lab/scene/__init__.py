"""A synthetic hall: its floor plan, the people who walk in it, and the 60 GHz channel between them."""

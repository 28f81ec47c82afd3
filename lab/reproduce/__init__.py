"""The paper's evaluation: Figures 1b, 1c and 1d, and the claims that it draws from them."""

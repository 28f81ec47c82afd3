"""Reading traces, and the adapter that plays one back."""

"""Archives that hold certificates with everything needed to check them."""

"""Problem file -> approximate solution -> witnesses -> enclosures. Never imports the verifier."""

"""Rigorous enclosures. Every bound here is an upper bound, whatever the witnesses are."""

"""No eigenvalue has |lambda| >= Lambda and |arg lambda| <= theta: docs/symmetrizer.md. Start at lemma.py."""

"""The search for witnesses and sizes. Nothing here is rigorous: `prover.bounds` judges the results."""

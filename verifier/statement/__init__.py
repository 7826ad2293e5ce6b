"""What a certificate states: its records, their rules, and the plain terms that the inequalities are about."""

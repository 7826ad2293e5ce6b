"""What a certificate states: its records, their rules, and the system of plain terms that the inequalities are about."""

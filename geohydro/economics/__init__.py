"""What a scheme costs, and what its energy costs: pure formulas."""

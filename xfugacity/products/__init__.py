"""What each product needs and which formulas make it: resolve, apply, label. Private."""

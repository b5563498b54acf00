"""What each product needs and which formulas make it, one subject to a file. Private."""

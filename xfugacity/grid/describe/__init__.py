"""What is known of each field: its place, level, periods, sea and sign. Only labels and coordinates are read."""

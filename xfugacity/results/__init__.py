"""Products as the user gets them, and the survey of which can be had. Private."""

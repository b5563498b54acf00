"""A quick look at one variable: a map, a zonal mean and an area-weighted time series. Private."""

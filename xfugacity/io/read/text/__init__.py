"""Tables of observations and NOAA's series of CO2, however an editor or a spreadsheet has saved them."""

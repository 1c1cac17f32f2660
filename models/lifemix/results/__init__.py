"""What a fit is: its model, data, draws and warnings, and their form for ArviZ."""

"""A folder for each kind of unit. `iceharvest.case.registry` lists them."""

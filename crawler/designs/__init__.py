"""Ways of sampling. `design.py` says what one must do, and `catalogue.py` which one runs."""

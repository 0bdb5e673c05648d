"""The methods. Each owns its settings, its refusals, its run and its JSON; `analysis.py` lists them."""

"""The methods. Each owns its settings, its refusals, its run and its JSON; `api/registry.py` lists them."""

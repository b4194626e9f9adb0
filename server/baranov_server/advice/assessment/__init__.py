"""A fit or a posterior as advice sees it: draws of the stock and of its processes."""

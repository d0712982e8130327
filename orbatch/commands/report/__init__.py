"""`report`: the page and the call list of a stored run."""

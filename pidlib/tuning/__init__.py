"""One module for each tuning method, and the front door `tune`."""

"""The yard as the server sees it: ways, berths, and the state of the field."""

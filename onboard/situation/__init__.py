"""Where the consist is and what it is made of, from the locator, the orders and the yard file."""

"""The hump controller: plans the humping speed, routes the cuts and brakes them."""

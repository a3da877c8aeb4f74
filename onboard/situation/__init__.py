"""What the sensors and the route task say, made into one scene each tick. Nothing here is learnt."""

"""Where the locomotive is: receiver input, odometry, and the locator that fuses them on the track graph."""

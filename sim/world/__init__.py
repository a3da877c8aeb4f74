"""The simulated yard with its vehicles, devices and weather. It can be stepped with no control code at all."""

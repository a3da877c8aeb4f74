"""What lies between the world and the cores: the radio, and the registers that the daemons' own code decodes."""

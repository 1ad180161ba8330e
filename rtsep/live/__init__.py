"""Live audio: the device, the rings, the DSP thread and the session that watches over them."""

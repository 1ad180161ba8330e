"""The soak benchmark, and the JACK rig that it shares with the tests."""

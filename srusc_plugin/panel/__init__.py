"""The panel that names a scene by asking what is where."""

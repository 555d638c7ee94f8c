"""What the native module asks Python about objects that it does not know."""

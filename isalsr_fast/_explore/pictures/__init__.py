"""Pictures: laid out as plain shapes, which only rendering.py hands to matplotlib."""

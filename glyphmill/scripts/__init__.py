"""The writing systems. Each joins its half of `extractor` to its half of `align`."""

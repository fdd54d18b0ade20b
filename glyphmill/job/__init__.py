"""What a user asks for: settings, a manifest, and the files that they name."""

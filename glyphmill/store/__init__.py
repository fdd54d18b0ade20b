"""What a run keeps on disk. All SQL, and every path within a run folder, is written here."""

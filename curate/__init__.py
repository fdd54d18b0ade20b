"""Evidence to confidence, verdicts, typicality, splits and shards. Arrays in, arrays out."""

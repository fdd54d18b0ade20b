"""Make 8-bit copies of networks. Nothing here runs while pages are read, and it needs onnx."""
